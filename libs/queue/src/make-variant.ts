import { NO_GAIN } from '@bellows/cache';
import { countCompression, type CompressionPool } from '@bellows/codec';
import type { Metrics } from '@bellows/telemetry';
import type { Job } from './job.ts';

/** The body of a job's entry. `input` is the source, followed by the dictionary if the job has one. */
export async function makeVariant(
  pool: CompressionPool,
  job: Job,
  input: Buffer,
  metrics: Metrics,
): Promise<Buffer> {
  const dictionary = job.dictionary === undefined ? undefined : input.subarray(job.size);
  const { output, ms } = await pool.compress(input.subarray(0, job.size), job, dictionary);
  countCompression(metrics, 'background', ms);
  return output.length < job.size ? output : NO_GAIN;
}
