/** Headers are sent as Latin-1, so text from the settings goes as its UTF-8 bytes. */
export const asBytes = (text: string): string => Buffer.from(text).toString('latin1');
