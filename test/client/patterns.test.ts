import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { humanSize } from '../../src/cli/fs/formats.js';
import { literalOf, NamePattern, parseGlob } from '../../src/client/tree/glob-pattern.js';
import { escapeGlob } from '../../src/client/tree/glob-syntax.js';
import { applyModeChange, parseModeChange } from '../../src/client/tree/mode-change.js';
import { scratchDirectory } from '../cli/fixtures.js';
import { seedFor } from '../support/random.js';

const seed = seedFor('globs and modes');
const textOf = (characters: string[], limits) =>
  fc.string({ unit: fc.constantFrom(...characters), ...limits });

describe('a glob', () => {
  /** Each piece is a pair: as a glob, and as a regular expression. */
  const ATOMS = [
    ...['a', 'b', '🌳', '\n'].map((letter) => [letter, letter]),
    ['\\*', '\\*'],
    ['.', '\\.'],
    ['*', '.*'],
    ['?', '.'],
    ['[a-b]', '[a-b]'],
    ['[^a]', '[^a]'],
    ['[!🌳.]', '[^🌳.]'],
    ['[*-]', '[*\\-]'],
  ];
  const joined = (pairs, separators) =>
    [0, 1].map((side) => pairs.map((pair) => pair[side]).join(separators[side]));
  const { sequence } = fc.letrec((tie) => ({
    sequence: fc
      .array(
        fc.oneof(
          { maxDepth: 2 },
          { arbitrary: fc.constantFrom(...ATOMS), weight: 5 },
          { arbitrary: tie('choice'), weight: 1 },
        ),
        { maxLength: 4 },
      )
      .map((pairs) => joined(pairs, ['', ''])),
    choice: fc
      .array(tie('sequence'), { minLength: 1, maxLength: 2 })
      .map((pairs) => joined(pairs, [',', '|']))
      .map(([glob, expression]) => [`{${glob}}`, `(?:${expression})`]),
  }));

  test('matches what its regular expression matches', () => {
    const names = fc.array(textOf(['a', 'b', '🌳', '\n', '*', '.', '-'], { maxLength: 4 }), {
      minLength: 20,
      maxLength: 20,
    });
    let matched = 0;
    const property = fc.property(sequence, names, ([glob, expression], names) => {
      const [ours, theirs] = [NamePattern.parse(glob), new RegExp(`^${expression}$`, 'su')];
      const expected = names.filter((name) => theirs.test(name));
      matched += expected.length;
      expect(names.filter((name) => ours.matches(name))).toEqual(expected);
    });
    fc.assert(property, { seed, numRuns: 1000 });
    expect(matched).toBeGreaterThan(500);
  });

  test('stands for any text once that is escaped, and otherwise parses or is refused', () => {
    const property = fc.property(textOf([...'\\*?[]{},^!-/a'], { maxLength: 12 }), (text) => {
      expect(literalOf(escapeGlob(text))).toBe(text);
      try {
        parseGlob(text);
      } catch (error) {
        expect(error.code).toBe('EINVAL');
      }
    });
    fc.assert(property, { seed, numRuns: 1000 });
  });

  test.each([
    ['/a[b', 'a [ is not closed'],
    ['/a[b/c]', 'a [ is not closed'],
    ['/{a,{b}', 'a { is not closed'],
    ['/[]', 'is empty'],
    ['/[z-a]', 'backwards'],
    ['/a\\', 'backslash'],
    ['{'.repeat(33), 'nested'],
    ['{a,b}'.repeat(60), 'too many alternatives'],
    ['{,}'.repeat(60), 'too many alternatives'],
    ['{/a,/b}'.repeat(60), 'too many alternatives'],
    ['a'.repeat(64_001), 'longer than'],
  ])('is refused with the cause (%#)', (pattern, cause) => {
    expect(() => parseGlob(pattern)).toThrow(cause);
  });

  test('with many stars ends on a name that nearly matches', () => {
    expect(NamePattern.parse(`${'*a'.repeat(50)}b`).matches('a'.repeat(255))).toBe(false);
  });
});

describe('a mode', () => {
  test("has the effect that the system's chmod gives it", async () => {
    const directory = await scratchDirectory();
    const targets = [0o000, 0o640, 0o751, 0o777].flatMap((mode) =>
      [true, false].map((isDirectory) => ({
        mode,
        isDirectory,
        path: join(directory, `${mode}${isDirectory}`),
      })),
    );
    for (const { path, isDirectory } of targets) {
      if (isDirectory) mkdirSync(path);
      else writeFileSync(path, '');
    }
    const clause = (rights: string[], signs: string[]) =>
      fc
        .tuple(
          textOf([...'ugoa'], { minLength: 1, maxLength: 2 }),
          fc.constantFrom(...signs),
          textOf(rights, { maxLength: 3 }),
        )
        .map((parts) => parts.join(''));
    // X comes first, because systems differ on whether it sees the clauses before it.
    const modes = fc.tuple(
      clause([...'rwxX'], ['+']),
      fc.array(clause([...'rwx'], [...'+-=']), { maxLength: 3 }),
    );
    const property = fc.property(modes, (clauses) => {
      const text = clauses.flat().join(',');
      for (const { path, mode } of targets) chmodSync(path, mode);
      execFileSync('chmod', [text, ...targets.map(({ path }) => path)]);
      for (const { path, mode, isDirectory } of targets) {
        expect(applyModeChange(parseModeChange(text), mode, isDirectory)).toBe(
          statSync(path).mode & 0o1777,
        );
      }
    });
    fc.assert(property, { seed, numRuns: 60 });
    for (const { path } of targets) chmodSync(path, 0o700);
  });

  test.each([
    ['750', 0o1777, 0o750],
    ['01777', 0, 0o1777],
    ['+t', 0o755, 0o1755],
    ['u+t', 0o755, 0o755],
    ['o=r', 0o1777, 0o774],
    ['=X', 0o744, 0o111],
    ['=X', 0o644, 0],
    ['g-X', 0o755, 0o745],
    ['u+r-w, g=', 0o270, 0o400],
  ])('%s changes a file as in Hadoop and POSIX', (text, before, after) => {
    expect(applyModeChange(parseModeChange(text), before, false)).toBe(after);
  });

  test.each(['', '75', '2755', '888', 'u', 'u+s', 'u+r,', 'z+r'])('%j is refused', (text) => {
    expect(() => parseModeChange(text)).toThrow('the mode must be');
  });
});

test('sizes are rounded as Hadoop rounds them', () => {
  const sizes = [1023, 1024, 1025, 1536, 2 ** 20 - 1, 2 ** 40, -2048];
  expect(sizes.map(humanSize)).toEqual(['1023', '1 K', '1.0 K', '1.5 K', '1.0 M', '1 T', '-2 K']);
});
