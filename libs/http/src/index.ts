// Requests, replies, errors, validators and ranges, independent of any transport.
export {
  clientAddress,
  createAddressFilter,
  peerAddress,
  unmappedAddress,
  type AddressFilter,
} from './addresses.ts';
export { BodyBuffer, bufferBody, toBuffer, type BufferLimits } from './body-buffer.ts';
export { parseHttpDate } from './dates.ts';
export { declaredCharset } from './declared-charset.ts';
export { addDigests } from './digests.ts';
export { layoutOf } from './field-layout.ts';
export { formatLines, joinResponseLines, membersOf, toLines, type FieldLines } from './fields.ts';
export { formatFields, formatHead } from './format-head.ts';
export { groupLines } from './group-lines.ts';
export { certificateStatus, type ClientCertificate, type Handshake } from './handshake.ts';
export { asBytes, asText } from './header-text.ts';
export { CLIENT_LEFT, HttpError } from './http-error.ts';
export { interpretationsOf } from './interpretations.ts';
export { andThen, type MaybePromise } from './maybe-promise.ts';
export { decodeBytes, decodeText, escapeByte, hasBadEscape, protectSlashes, unitsOf } from './percent.ts';
export { applyRanges } from './ranges.ts';
export type { Recorder } from './recorder.ts';
export {
  addLine,
  addVary,
  chunksOf,
  dropBody,
  fileBody,
  hasToken,
  isEventStream,
  isFileBody,
  isGrpc,
  statusReply,
  type Body,
  type CacheStatus,
  type FileBody,
  type Reply,
  type ReplyHeaders,
  type ResponseHead,
} from './reply.ts';
export {
  deriveRequest,
  internalRequest,
  hostnameOf,
  isRead,
  urlOf,
  type ClientConnection,
  type Request,
  type RequestHeaders,
} from './request.ts';
export { requestIdOf, traceIdOf } from './request-id.ts';
export {
  hasCredentials,
  identityOf,
  isCredential,
  isMarkedPrivate,
  isShareable,
  whyPrivate,
  type ShareableRequest,
} from './shareable.ts';
export {
  escapeBytes,
  escapePath,
  formatTarget,
  isUnder,
  mergeSlashes,
  parseTarget,
  withoutQuery,
  withSlashes,
  type Target,
} from './target.ts';
export { tapBody } from './tap-body.ts';
export { tlsVariables } from './tls-variables.ts';
export { notFound, type Trace, type TraceTopic } from './trace.ts';
export { tunnelledProtocols } from './upgrade.ts';
export { matchesWeakly } from './validators/compare.ts';
export { matchingVariantTag, sourceTag, stampIdentity, variantTag } from './validators/file-tags.ts';
export { markTag, unmarkConditions } from './validators/filter-tags.ts';
export { applyConditions, isCurrent, notModified } from './validators/preconditions.ts';
export { SentResponses, versionOf } from './validators/sent-responses.ts';
export { BYTE_HEADERS, markChanged, matchingTag, restoreTags } from './validators/upstream-tags.ts';
