/** Escapes control characters, so that a file name cannot forge a log line or send terminal escapes. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
