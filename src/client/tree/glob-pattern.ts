/** Matches names against globs. It uses no regular expression, which could take exponential time. */
import { badPattern, parsePieces, type Choice, type Piece, type Token } from './glob-syntax.js';

/** What all the braces of one pattern may spell out, in characters. */
const MAX_EXPANSION = 2 ** 20;

class BraceExpander {
  private room = MAX_EXPANSION;

  /** Spells out the choices that `isWanted` accepts, and leaves the others as they are. */
  expand(pieces: readonly Piece[], isWanted: (choice: Choice) => boolean): Piece[][] {
    let results: Piece[][] = [[]];
    for (const piece of pieces) {
      if (piece.kind === 'choice' && isWanted(piece)) {
        const endings = piece.alternatives.flatMap((alternative) =>
          this.expand(alternative, isWanted),
        );
        results = results.flatMap((start) => endings.map((ending) => this.join(start, ending)));
      } else {
        this.spend(results.length);
        for (const result of results) result.push(piece);
      }
    }
    return results;
  }

  private join(start: readonly Piece[], ending: readonly Piece[]): Piece[] {
    this.spend(start.length + ending.length + 1);
    return [...start, ...ending];
  }

  private spend(count: number): void {
    this.room -= count;
    if (this.room < 0) throw badPattern('its braces give too many alternatives');
  }
}

/** A pattern for one name. */
export class NamePattern {
  /** The alternatives that have no wildcard. */
  readonly literals = new Set<string>();
  private readonly wildcards: Token[][] = [];

  constructor(pieces: readonly Piece[], expander = new BraceExpander()) {
    for (const tokens of expander.expand(pieces, () => true) as Token[][]) {
      const text = plainText(tokens);
      if (text === undefined) this.wildcards.push(tokens);
      else this.literals.add(text);
    }
  }

  static parse(pattern: string): NamePattern {
    return new NamePattern(parsePieces(pattern));
  }

  get hasWildcards(): boolean {
    return this.wildcards.length > 0;
  }

  matches(name: string): boolean {
    if (this.literals.has(name)) return true;
    const characters = Array.from(name);
    return this.wildcards.some((tokens) => matchesAll(tokens, characters));
  }
}

/** A pattern for each name along a path. */
export type PathPattern = readonly NamePattern[];

/** Braces that hold a slash give several patterns. */
export function parseGlob(pattern: string): PathPattern[] {
  const expander = new BraceExpander();
  return expander
    .expand(parsePieces(pattern), holdsSlash)
    .map((pieces) => splitIntoNames(pieces).map((name) => new NamePattern(name, expander)));
}

/** The text that a pattern stands for, unless it has wildcards or braces. */
export function literalOf(pattern: string): string | undefined {
  return plainText(parsePieces(pattern));
}

function plainText(pieces: readonly Piece[]): string | undefined {
  const isPlain = pieces.every((piece) => piece.kind === 'character');
  return isPlain ? pieces.map(({ character }) => character).join('') : undefined;
}

function holdsSlash(piece: Piece): boolean {
  if (piece.kind === 'choice') return piece.alternatives.some((pieces) => pieces.some(holdsSlash));
  return piece.kind === 'character' && piece.character === '/';
}

/** Resolves `.` and `..` by the text alone, as Hadoop does. */
function splitIntoNames(pieces: readonly Piece[]): Piece[][] {
  const parts: Piece[][] = [[]];
  for (const piece of pieces) {
    if (holdsSlash(piece)) parts.push([]);
    else parts.at(-1)!.push(piece);
  }
  const names: Piece[][] = [];
  for (const part of parts) {
    const text = plainText(part);
    if (text === '..') names.pop();
    else if (text !== '' && text !== '.') names.push(part);
  }
  return names;
}

/** After a mismatch only the latest star needs to take more, so the time is at most quadratic. */
function matchesAll(tokens: readonly Token[], characters: readonly string[]): boolean {
  let next = 0;
  let star: { readonly next: number; at: number } | undefined;
  for (let at = 0; at < characters.length;) {
    const token = tokens[next];
    if (token?.kind === 'star') {
      star = { next: ++next, at };
    } else if (token && matchesOne(token, characters[at]!)) {
      next++;
      at++;
    } else if (star) {
      next = star.next;
      at = ++star.at;
    } else {
      return false;
    }
  }
  return tokens.slice(next).every(({ kind }) => kind === 'star');
}

function matchesOne(token: Exclude<Token, { kind: 'star' }>, character: string): boolean {
  if (token.kind === 'character') return token.character === character;
  const code = character.codePointAt(0)!;
  return token.ranges.some(([low, high]) => code >= low && code <= high) !== token.isNegated;
}
