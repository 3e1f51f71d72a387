import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { folder } from './folder.ts';
import { requirePrograms } from './programs.ts';

/** Chromium with a new profile on disk, which talks to nothing by itself. Close it after the test. */
export function openBrowser(options = {}) {
  requirePrograms({ chromium: 'chromium' });
  return chromium.launchPersistentContext(folder(), {
    executablePath: execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ],
    ...options,
  });
}
