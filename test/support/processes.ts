import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { connect, createServer } from 'node:net';

const running = new Set();
process.on('exit', () => running.forEach(killWithGroup));

/** A server that leads a process group, as Apache and php-fpm do, would leave its workers behind. */
function killWithGroup(child) {
  try {
    process.kill(-child.pid, 'SIGKILL');
  } catch {
    child.kill('SIGKILL');
  }
}

/** Starts a process that cannot outlive the tests. `ended` resolves to its exit code and output. */
export function launch(command, args, options = {}) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const output = { stdout: '', stderr: '' };
  running.add(child);
  for (const name of ['stdout', 'stderr'])
    child[name]?.setEncoding('utf8').on('data', (data) => (output[name] += data));
  const ended = once(child, 'close').then(([code]) => {
    running.delete(child);
    return { code, ...output };
  });
  return { child, output, ended };
}

function processTable() {
  const lines = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,nice=,state=,args='], {
    encoding: 'utf8',
  });
  return [...lines.matchAll(/^\s*(\d+)\s+(\d+)\s+(\S+)\s+(\S+)\s+(.*)$/gm)]
    .map(([, pid, parent, nice, state, command]) => ({
      pid: +pid,
      parent: +parent,
      nice: +nice,
      state,
      command,
    }))
    .filter(({ state }) => !state.startsWith('Z'));
}

export function childrenOf(pid) {
  return processTable().filter(({ parent }) => parent === pid);
}

export function isAlive(pid) {
  return processTable().some((entry) => entry.pid === pid);
}

export function descriptorCount(pid) {
  if (existsSync('/proc/self/fd')) return readdirSync(`/proc/${pid}/fd`).length;
  return execFileSync('lsof', ['-p', String(pid)], { encoding: 'utf8' }).split('\n').length;
}

/** What the open descriptors lead to. Throws if one closes meanwhile. */
export function descriptorTargets(pid) {
  const folder = `/proc/${pid}/fd`;
  return readdirSync(folder).map((fd) => readlinkSync(`${folder}/${fd}`));
}

/** Nothing listens on it, and no server that asks for a free port gets it while this process lives. */
export async function freePort() {
  const keep = (socket) => socket.unref().on('error', () => {});
  const probe = createServer(keep).listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  // One idle connection holds the port.
  keep(connect(port, '127.0.0.1'));
  await once(probe, 'connection');
  probe.close();
  return port;
}

/** In MB, over these processes. `VmHWM` is the kernel's own record of each one's peak. */
export function memoryOf(pids, field = 'VmRSS') {
  const kibibytes = (pid) =>
    Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]);
  return pids.reduce((sum, pid) => sum + (kibibytes(pid) * 1024) / 1e6, 0);
}

export const withChildren = (pid) => [pid, ...childrenOf(pid).map((child) => child.pid)];
