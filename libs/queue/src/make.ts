import { NO_GAIN } from '@bellows/cache/entry';
import { countCompression } from '@bellows/codec/count';
import type { Pool } from '@bellows/codec/pool';
import type { Job } from './job.ts';

/** The body of a job's entry. `input` is the source, followed by the dictionary if the job has one. */
export async function makeVariant(pool: Pool, job: Job, input: Buffer): Promise<Buffer> {
  const dictionary = job.dictionary === undefined ? undefined : input.subarray(job.size);
  const { output, ms } = await pool.compress(input.subarray(0, job.size), job, dictionary);
  countCompression('background', ms);
  return output.length < job.size ? output : NO_GAIN;
}
