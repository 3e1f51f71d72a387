import { dirname } from 'node:path';
import { Report, UserError, validate, type Rule } from '@bellows/config';
import { Section, Translation } from './section.ts';
import { Expander } from './syntax/expand.ts';
import { withoutKey, withoutUndefined } from './translate.ts';
import { walk } from './walk.ts';

/** Reads one `.htaccess` file into rules, which apply to every request in or below its folder. */
export function readHtaccess(
  path: string,
  allowed: readonly string[],
  base: string,
  onNotice: (line: string) => void,
): Rule[] {
  const report = new Report();
  const translation = new Translation(report, base, {}, allowed);
  translation.folder = dirname(path);
  const holder = new Section(translation, 'main');
  walk(new Expander(base, undefined, report).read(path), holder.addRule(path, {}));
  translation.finish();
  for (const line of report.notices) onNotice(line);
  if (report.problems.length > 0) throw new UserError(report.problems.join('\n'));
  const values = { rules: withoutUndefined(holder.settings.rules) };
  try {
    return validate(values, (keys) => translation.locate(holder.settings, keys) ?? path).rules;
  } catch (error) {
    throw error instanceof UserError
      ? new UserError(error.message.split('\n').map(withoutKey).join('\n'))
      : error;
  }
}
