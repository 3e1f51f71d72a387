import { groupsOf, substitute, toRegExp, withTimeLimit, type Substitution } from '@bellows/config';
import { free } from '@bellows/files';
import { charsetOf, decodeLosslessly, encodeLosslessly } from './lossless.ts';

export interface ReplaceTask {
  source: Uint8Array;
  contentType: string;
  charset: string | undefined;
  substitutions: (Substitution & { ignoreCase: boolean })[];
  timeout: number;
  /** The maximum length of the result, in characters. */
  longestResult: number;
}

export default function run(task: ReplaceTask): Uint8Array {
  const bytes = Buffer.from(task.source.buffer, task.source.byteOffset, task.source.length);
  const charset = task.charset ?? charsetOf(bytes, task.contentType);
  const source = decodeLosslessly(bytes, charset);
  free(bytes);
  const result = withTimeLimit(task.timeout, 'a pattern', () => {
    let text = source;
    for (const { matches, with: template, ignoreCase } of task.substitutions) {
      let length = text.length;
      text = text.replace(toRegExp(matches, ignoreCase ? 'gi' : 'g'), (...found: unknown[]) => {
        const groups = groupsOf(found);
        const replacement = substitute(template, groups);
        if ((length += replacement.length - (groups[0]?.length ?? 0)) > task.longestResult)
          throw new Error('the result is too large');
        return replacement;
      });
    }
    return text;
  });
  return encodeLosslessly(result, charset);
}
