export interface Logger {
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

/** Escapes control characters, so that text from users cannot forge a line or drive a terminal. */
export function asOneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]/gu, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Writes one line per event to standard error, naming the process that it comes from. */
export function createLogger(source: string): Logger {
  const at = (level: string) => (message: string) => {
    process.stderr.write(`${new Date().toISOString()} ${level} ${source}: ${asOneLine(message)}\n`);
  };
  return { info: at('INFO '), warn: at('WARN '), error: at('ERROR') };
}
