/**
 * How text from users is stored. PostgreSQL cannot hold U+0000, and HDFS lists names in the order
 * of their signed UTF-8 bytes, which puts everything beyond ASCII first. Both are met by escaping:
 *
 * - a character beyond ASCII gets U+0001 before it;
 * - U+0000, U+0001 and U+0002 become U+0002 followed by the digit 0, 1 or 2.
 *
 * Ordinary ASCII is stored as it is, and the "C" collation sorts stored names as HDFS does.
 */

const BEYOND_ASCII = '\u0001';
const CONTROL = '\u0002';

/* eslint-disable no-control-regex -- these characters are the subject */
const NEEDS_ESCAPE = /[^\u0003-\u007f]/gu;
const ESCAPE = /\u0001|\u0002[012]/g;
/* eslint-enable no-control-regex */

/** Of a UTF-16 code unit, or of a byte of UTF-8. */
export function isStoredAsIs(code: number): boolean {
  return code > 2 && code < 0x80;
}

function isPlain(text: string): boolean {
  for (let index = 0; index < text.length; index++) {
    if (!isStoredAsIs(text.charCodeAt(index))) return false;
  }
  return true;
}

export function toStoredText(text: string): string {
  if (isPlain(text)) return text;
  return text.replace(NEEDS_ESCAPE, (character) =>
    character > CONTROL ? BEYOND_ASCII + character : `${CONTROL}${character.charCodeAt(0)}`,
  );
}

export function fromStoredText(stored: string): string {
  if (isPlain(stored)) return stored;
  return stored.replace(ESCAPE, (escape) =>
    escape === BEYOND_ASCII ? '' : String.fromCharCode(Number(escape[1])),
  );
}
