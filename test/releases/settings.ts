/** For every version in these tests. With them, no result depends on how busy the machine is. */
const STEADY = {
  background: { nice: 0 },
  guard: { mode: 'off' },
  pool: { timeout: '1m' },
  redis: { timeout: '30s', backgroundTimeout: '1m' },
};

export const steadyWith = (settings) => ({
  ...STEADY,
  ...settings,
  redis: { ...STEADY.redis, ...settings.redis },
});
