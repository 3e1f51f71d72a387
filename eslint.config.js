import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';

/** A workspace may import only those before it, so libs import no app and nothing forms a cycle. */
const LAYERS = [
  'libs/files',
  'libs/config',
  'libs/telemetry',
  'libs/redis',
  'libs/http',
  'libs/codec',
  'libs/cache',
  'libs/queue',
  'libs/static',
  'libs/dynamic',
  'libs/proxy',
  'libs/forward-proxy',
  'libs/http-cache',
  'libs/dictionary',
  'libs/retention',
  'libs/rules',
  'libs/rewrite',
  'libs/filters',
  'libs/rate-limit',
  'libs/auth',
  'libs/apache',
  'libs/iis',
  'libs/background',
  'libs/engine',
  'libs/transport',
  'libs/admin',
  'libs/adapters',
  'apps/dashboard',
  'apps/server',
  'apps/cli',
  'apps/package',
];

const layering = LAYERS.map((layer, index) => ({
  files: [`${layer}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            group: LAYERS.slice(index).map((later) => `@bellows/${later.split('/')[1]}`),
            message: 'A workspace may import only those listed before it in eslint.config.js.',
          },
          {
            regex: '^\\.\\./\\.\\./(?!(\\.\\./)+(package\\.json$|test/support/))',
            message: 'Import another workspace by its @bellows name.',
          },
        ],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ['dist', '**/.turbo'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ['**/*.js'],
    languageOptions: { globals: { process: 'readonly', console: 'readonly', URL: 'readonly' } },
  },
  {
    files: ['**/*.cjs'],
    languageOptions: { sourceType: 'commonjs', globals: { process: 'readonly' } },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    files: ['example/**'],
    languageOptions: { globals: { document: 'readonly', fetch: 'readonly' } },
  },
  {
    files: ['{apps,libs}/*/src/**/*.ts', 'scripts/*.ts'],
    ignores: ['**/*.test.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': 'error',
      eqeqeq: 'error',
    },
  },
  layering,
);
