/** Reads Hadoop's glob patterns. Their `*` matches a leading dot too, and never a slash. */
import { Failure } from '../failures.js';

/** Inclusive code points. */
type Range = readonly [number, number];

export type Token =
  | { readonly kind: 'character'; readonly character: string }
  | { readonly kind: 'star' }
  | { readonly kind: 'set'; readonly ranges: readonly Range[]; readonly isNegated: boolean };

export interface Choice {
  readonly kind: 'choice';
  readonly alternatives: readonly (readonly Piece[])[];
}

export type Piece = Token | Choice;

const MAX_PATTERN_LENGTH = 64_000;
const MAX_NESTING = 32;
const ANY_CHARACTER: Token = { kind: 'set', ranges: [], isNegated: true };

export function badPattern(problem: string): Failure {
  return new Failure('EINVAL', `illegal file pattern: ${problem}`);
}

/** The pattern that matches only `text`. */
export function escapeGlob(text: string): string {
  return text.replace(/[\\*?[\]{},]/g, '\\$&');
}

export function parsePieces(pattern: string): Piece[] {
  if (pattern.length > MAX_PATTERN_LENGTH)
    throw badPattern(`it is longer than ${MAX_PATTERN_LENGTH} characters`);
  return new Parser(Array.from(pattern)).sequence(0);
}

class Parser {
  private position = 0;

  constructor(private readonly characters: readonly string[]) {}

  /** Within braces it stops at a comma or the closing brace. Elsewhere those are plain text. */
  sequence(nesting: number): Piece[] {
    const pieces: Piece[] = [];
    for (let next = this.peek(); next !== undefined; next = this.peek()) {
      if (nesting > 0 && (next === ',' || next === '}')) break;
      if (this.skip('*')) pieces.push({ kind: 'star' });
      else if (this.skip('?')) pieces.push(ANY_CHARACTER);
      else if (this.skip('[')) pieces.push(this.set());
      else if (this.skip('{')) pieces.push(this.choice(nesting + 1));
      else pieces.push({ kind: 'character', character: this.character() });
    }
    return pieces;
  }

  private choice(nesting: number): Choice {
    if (nesting > MAX_NESTING) throw badPattern(`braces are nested over ${MAX_NESTING} deep`);
    const alternatives = [this.sequence(nesting)];
    while (this.skip(',')) alternatives.push(this.sequence(nesting));
    if (!this.skip('}')) throw badPattern('a { is not closed');
    return { kind: 'choice', alternatives };
  }

  private set(): Token {
    const isNegated = this.skip('^') || this.skip('!');
    const ranges: Range[] = [];
    while (!this.skip(']')) {
      const low = this.setMember();
      const high = this.peek(1) !== ']' && this.skip('-') ? this.setMember() : low;
      if (high < low) throw badPattern('a range in [ ] runs backwards');
      ranges.push([low, high]);
    }
    if (ranges.length === 0) throw badPattern('[ ] is empty');
    return { kind: 'set', ranges, isNegated };
  }

  private setMember(): number {
    const next = this.peek();
    if (next === undefined || next === '[' || next === '/') throw badPattern('a [ is not closed');
    return this.character().codePointAt(0)!;
  }

  private character(): string {
    this.skip('\\');
    const character = this.characters[this.position++];
    if (character === undefined) throw badPattern('it ends with a backslash');
    return character;
  }

  private peek(ahead = 0): string | undefined {
    return this.characters[this.position + ahead];
  }

  private skip(character: string): boolean {
    const isNext = this.peek() === character;
    if (isNext) this.position++;
    return isNext;
  }
}
