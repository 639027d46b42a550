/** What the SDK does on any server. It runs against Banyan and against HDFS. */
import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { FileSystemError } from '../../src/client/index.js';
import { WritePipeline } from '../../src/protocol/data-transfer/write-pipeline.js';
import { Random, seedFor } from '../support/random.js';
import {
  attributesBelow,
  BLOCK_SIZE,
  bytesFrom,
  collect,
  connectForTest,
  expectBytes,
  failure,
  workspace,
  write,
} from './fixtures.js';
import { startTap } from './tap.js';

export function describeSdk(url: () => string) {
  const random = new Random(seedFor('the SDK'));

  describe('files', () => {
    test.each([0, 1, 512, 2 ** 17 + 1, BLOCK_SIZE, 2 * BLOCK_SIZE + 513])(
      'of %i bytes come back as they were written',
      async (size) => {
        const { fs, root } = await workspace(url());
        const content = bytesFrom(random, size);
        // One buffer is used again for every piece, as a program that reads into it would.
        const stream = fs.createWriteStream(`${root}/f`);
        const piece = Buffer.alloc(300_000);
        for (let at = 0, length; at < size; at += length) {
          length = content.copy(
            piece,
            0,
            at,
            at + 1 + random.below(random.pick([700, piece.length])),
          );
          await write(stream, piece.subarray(0, length));
        }
        await finished(stream.end());

        expect((await fs.stat(`${root}/f`)).size).toBe(size);
        expectBytes(await fs.readFile(`${root}/f`), content);
      },
    );

    test('can be read in any range', async () => {
      const { fs, root } = await workspace(url());
      const content = bytesFrom(random, 2 * BLOCK_SIZE + 100);
      await fs.writeFile(`${root}/f`, content);
      const nearBorder = () =>
        Math.max(
          0,
          random.below(3) * BLOCK_SIZE + random.pick([-513, -1, 0, 1, 99, 100, 512, 70_000]),
        );
      for (let round = 0; round < 25; round++) {
        const [start, end] = [nearBorder(), nearBorder()].sort((left, right) => left - right);
        const read = await fs.readFile(`${root}/f`, { start, end });
        expectBytes(read, content.subarray(start, end + 1), `bytes ${start} to ${end}`);
      }
    });

    test('take text, options and the umask', async () => {
      const { fs, root } = await workspace(url(), { umask: 0o027 });
      const path = `${root}/größe 🌳`;
      await fs.writeFile(path, ['hé', Buffer.from('llo')], {
        replication: 1,
        blockSize: 2 * BLOCK_SIZE,
      });
      expect(await fs.readFile(path, 'utf8')).toBe('héllo');
      const stats = await fs.stat(path);
      expect(stats).toMatchObject({
        mode: 0o100640,
        owner: fs.user,
        replication: 1,
        blockSize: 2 * BLOCK_SIZE,
      });
      expect([stats.isFile(), stats.isDirectory()]).toEqual([true, false]);

      await fs.writeFile(path, '00ff', 'hex');
      expect(await collect(fs.createReadStream(path, { encoding: 'hex' }))).toEqual(['00ff']);
    });

    test('take content from a source that reuses its buffer', async () => {
      const { fs, root } = await workspace(url());
      function* source() {
        const piece = Buffer.alloc(2);
        for (const letter of 'abc') yield piece.fill(letter);
      }
      await fs.writeFile(`${root}/f`, source());
      expect(await fs.readFile(`${root}/f`, 'utf8')).toBe('aabbcc');
    });

    test('refuse a piece that is no data, and do not wait for a silent source', async () => {
      const { fs, root } = await workspace(url());
      for (const source of [[1], Readable.from([{}])]) {
        expect(await failure(fs.writeFile(`${root}/f`, source))).toMatchObject({ code: 'EINVAL' });
      }
      const silent = new PassThrough();
      const endless = { [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) };
      for (const source of [silent, endless]) {
        const error = await failure(fs.writeFile(`${root}/none/f`, source));
        expect(error).toMatchObject({ code: 'ENOENT' });
      }
      expect(silent.destroyed).toBe(true);
    });

    test('can be read and renamed while they are being written', async () => {
      const { fs, root } = await workspace(url());
      const content = bytesFrom(random, 3 * BLOCK_SIZE);
      const sent = BLOCK_SIZE + 2 ** 18;
      const stream = fs.createWriteStream(`${root}/f`);
      await write(stream, content.subarray(0, sent));
      await expect.poll(async () => (await fs.readFile(`${root}/f`)).length).toBe(sent);
      expectBytes(await fs.readFile(`${root}/f`, { start: 5 }), content.subarray(5, sent));

      await fs.rename(`${root}/f`, `${root}/g`);
      await finished(stream.end(content.subarray(sent)));
      expectBytes(await fs.readFile(`${root}/g`), content);
    });

    test('keep their pipeline alive while their writer idles', async () => {
      const { fs, root } = await workspace(url());
      vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
      onTestFinished(() => void vi.useRealTimers());
      const half = bytesFrom(random, 2 ** 18 + 1);
      const stream = fs.createWriteStream(`${root}/f`);
      await write(stream, half);

      const sending = vi.spyOn(WritePipeline.prototype, 'send');
      onTestFinished(() => sending.mockRestore());
      await vi.advanceTimersByTimeAsync(59_000);
      expect(sending).toHaveBeenCalledTimes(2);
      await finished(stream.end(half));
      expectBytes(await fs.readFile(`${root}/f`), Buffer.concat([half, half]));
    });

    test('fail their writer when they are replaced, and keep the newer content', async () => {
      const { fs, root } = await workspace(url());
      const stream = fs.createWriteStream(`${root}/f`);
      await write(stream, 'old');
      await fs.writeFile(`${root}/f`, 'new');
      expect(await failure(finished(stream.end()))).toMatchObject({ code: 'ENOENT' });
      expect(await fs.readFile(`${root}/f`, 'utf8')).toBe('new');
    });

    test('grow, shrink and join at any offset', async () => {
      const { fs, root } = await workspace(url());
      const path = `${root}/f`;
      let content = Buffer.alloc(0);
      async function expectContent(...pieces: Buffer[]) {
        content = Buffer.concat(pieces);
        expectBytes(await fs.readFile(path), content);
      }
      // Within a chunk, up to its end, past it, up to the end of a block, and on from there.
      for (const size of [0, 100, 1, 0, 411, 700, BLOCK_SIZE - 1212, 5, BLOCK_SIZE]) {
        const piece = bytesFrom(random, size);
        await fs.appendFile(path, piece);
        await expectContent(content, piece);
      }
      for (const size of [2 * BLOCK_SIZE, 1 + random.below(BLOCK_SIZE - 1)]) {
        await fs.truncate(path, size);
        await expectContent(content.subarray(0, size));
      }
      await Promise.all(['g', 'h'].map((name) => fs.writeFile(`${root}/${name}`, name)));
      await fs.concat(path, [`${root}/h`, `${root}/g`]);
      await finished(fs.createWriteStream(path, { flags: 'a' }).end('!'));
      await expectContent(content, Buffer.from('hg!'));
      await fs.truncate(path);
      await expectContent();
      expect(await fs.readdir(root)).toEqual(['f']);
    });

    test('have one writer, from whom they can be taken', async () => {
      const { fs, root } = await workspace(url());
      const other = await connectForTest(url());
      const path = `${root}/f`;
      const content = bytesFrom(random, 2 ** 17);
      const stream = fs.createWriteStream(path);
      await write(stream, content);
      await expect.poll(async () => (await other.readFile(path)).length).toBe(content.length);
      for (const change of [() => other.appendFile(path, 'x'), () => other.truncate(path)])
        expect(await failure(change())).toMatchObject({ code: 'EBUSY' });

      await other.recoverLease(path);
      await failure(finished(stream.end('too late')));
      await other.appendFile(path, 'x');
      expectBytes(await fs.readFile(path), Buffer.concat([content, Buffer.from('x')]));
    });

    test('are not closed when their source fails', async () => {
      const tap = await startTap(url());
      const { fs, root } = await workspace(tap.url);
      const mishap = new Error('the source broke');
      async function* source() {
        yield Buffer.alloc(BLOCK_SIZE + 1);
        throw mishap;
      }
      expect(await failure(fs.writeFile(`${root}/f`, source()))).toBe(mishap);
      expect(tap.callsOf('addBlock')).toHaveLength(1);
      expect(tap.callsOf('complete')).toEqual([]);
    });
  });

  describe('the tree', () => {
    test('is listed in pages, and only as far as it is wanted', async () => {
      const tap = await startTap(url());
      const { fs, root } = await workspace(tap.url);
      const names = Array.from({ length: 20 }, (_, index) => `d${String(index).padStart(2, '0')}`);
      await Promise.all(names.map((name) => fs.mkdir(`${root}/${name}`)));
      await fs.writeFile(`${root}/d06/f`, '');

      for await (const entry of await fs.opendir(`${root}//./`)) {
        expect(entry).toMatchObject({
          name: 'd00',
          parentPath: root,
          path: `${root}/d00`,
          mode: 0o40755,
        });
        break;
      }
      expect(tap.callsOf('getListing')).toHaveLength(1);
      expect(await fs.readdir(root)).toEqual(names);
      const all = await collect(await fs.opendir(root, { recursive: true }));
      expect(all.map(({ name }) => name)).toEqual(names.toSpliced(7, 0, 'f'));
      expect(await fs.readdir(`${root}/d06`, { withFileTypes: true })).toEqual([all[7]]);
    });

    test('is changed and measured', async () => {
      const { fs, root } = await workspace(url());
      await fs.mkdir(`${root}/a/b`, { recursive: true, mode: 0o750 });
      await fs.mkdir(`${root}/a/b`, { recursive: true });
      await fs.writeFile(`${root}/a/b/f`, 'first');
      await fs.writeFile(`${root}/g`, 'second');
      await fs.rename(`${root}/g`, `${root}/a/b/f`);
      await fs.rename(`${root}/a`, `${root}/a`);
      await fs.setReplication(`${root}/a/b/f`, 2);
      await fs.utimes(`${root}/a/b/f`, 1.5, new Date(7000));
      await fs.utimes(`${root}/a/b/f`, null, 8);
      await fs.chown(`${root}/a/b/f`, 'alice', null);
      await fs.chown(`${root}/a/b/f`, null, 'staff');
      await fs.chmod(`${root}/a/b/f`, 'g+w,o=');

      const stats = await fs.stat(`${root}/a/b/f`);
      expect([stats.atimeMs, stats.mtime]).toEqual([1500, new Date(8000)]);
      expect((await attributesBelow(fs, root)).at(-1)).toBe('a/b/f 660 alice staff');
      expect((await fs.stat(`${root}/a/b`)).mode).toBe(0o40750);
      expect(await fs.du(root)).toEqual({
        files: 1,
        directories: 3,
        size: 6,
        sizeWithReplicas: 12,
      });
      const { capacity, available } = await fs.statfs();
      expect(available).toBeGreaterThan(0);
      expect(capacity).toBeGreaterThanOrEqual(available);

      await fs.unlink(`${root}/a/b/f`);
      await fs.rmdir(`${root}/a/b`);
      await fs.rm(`${root}/absent`, { force: true });
      expect(await fs.readdir(root)).toEqual(['a']);
      await fs.rm(root, { recursive: true });
      expect(await failure(fs.stat(root))).toMatchObject({ code: 'ENOENT' });
    });

    test('takes recursive modes and owners, also those that lock their owner out', async () => {
      const { fs: admin, root } = await workspace(url());
      const fs = await connectForTest(url(), { user: 'alice' });
      await fs.mkdir(`${root}/a/b`, { recursive: true });
      await fs.writeFile(`${root}/a/b/data`, '');
      await fs.writeFile(`${root}/a/b/script`, '', { mode: 0o700 });
      const modes = async () =>
        (await attributesBelow(admin, root)).map((line) => line.split(' ')[1]);

      await fs.chmod(`${root}/a`, 'go=rX', { recursive: true });
      expect(await modes()).toEqual(['755', '755', '644', '755']);
      await fs.chmod(`${root}/a`, 0o600, { recursive: true });
      expect(await modes()).toEqual(['600', '600', '600', '600']);
      await fs.chmod(`${root}/a`, 'u+X', { recursive: true });
      expect(await modes()).toEqual(['700', '700', '600', '600']);

      expect(await failure(fs.chown(`${root}/a`, 'bob', null, { recursive: true }))).toMatchObject({
        code: 'EACCES',
      });
      await admin.chown(`${root}/a/b`, 'bob', 'staff', { recursive: true });
      expect(await attributesBelow(admin, root)).toEqual([
        'a 700 alice supergroup',
        'a/b 700 bob staff',
        'a/b/data 600 bob staff',
        'a/b/script 600 bob staff',
      ]);
    });

    test('is searched by globs, which list only where they have a wildcard', async () => {
      const tap = await startTap(url());
      const { fs, root } = await workspace(tap.url);
      for (const path of ['a/x', 'a/.y', 'b/x', 'b/c/x', '[z]'])
        await fs.mkdir(`${root}/${path}`, { recursive: true });
      await fs.writeFile(`${root}/file`, '');
      const matches = async (pattern) =>
        (await collect(fs.glob(`${root}/${pattern}`))).map((path) => path.slice(root.length + 1));

      expect(await matches('{a,b/c,a,file,none}/x')).toEqual(['a/x', 'b/c/x']);
      expect(await matches('a/{,.,..}')).toEqual([]);
      expect(await matches('\\[z]')).toEqual(['[z]']);
      expect(tap.callsOf('getListing')).toEqual([]);
      expect(await matches('*/x')).toEqual(['a/x', 'b/x']);
      expect(await matches('[!b]/*')).toEqual(['a/.y', 'a/x']);
      expect(await matches('{file,none}/*')).toEqual([]);
      expect(await collect(fs.glob('/'))).toEqual(['/']);
    });
  });

  test('refusals have the codes of node:fs, and change nothing', async () => {
    const { fs, root } = await workspace(url());
    const guest = await connectForTest(url(), { user: 'guest' });
    const [file, full, empty, none] = ['file', 'full', 'empty', 'none'].map(
      (name) => `${root}/${name}`,
    );
    await fs.writeFile(file, 'kept', { mode: 0o600 });
    await fs.mkdir(`${full}/inner`, { recursive: true });
    await fs.mkdir(empty);
    const before = await attributesBelow(fs, root);

    const refusals = {
      ENOENT: [
        () => fs.stat(none),
        () => fs.du(none),
        () => fs.opendir(none),
        () => fs.readFile(none),
        () => fs.writeFile(`${none}/f`, ''),
        () => fs.mkdir(`${none}/d`),
        () => fs.rename(none, `${none}2`),
        () => fs.rename(none, none),
        () => fs.rename(file, `${none}/f`),
        () => fs.rm(none, { recursive: true }),
        () => fs.chmod(none, 0o700),
        () => fs.chmod(none, 0o700, { recursive: true }),
        () => fs.setReplication(none, 1),
        () => fs.appendFile(`${none}/f`, ''),
        () => fs.truncate(none),
        () => fs.concat(file, [none]),
        () => fs.recoverLease(none),
      ],
      EEXIST: [
        () => fs.mkdir(empty),
        () => fs.appendFile(file, '', { flag: 'ax' }),
        () => fs.mkdir(file, { recursive: true }),
        () => fs.writeFile(file, '', { flag: 'wx' }),
        () => finished(fs.createWriteStream(file, { flags: 'wx' }).end()),
        () => fs.rename(full, empty, { overwrite: false }),
        () => fs.rename(file, empty, { overwrite: false }),
      ],
      EISDIR: [
        () => fs.readFile(empty),
        () => fs.writeFile(empty, ''),
        () => fs.rm(empty),
        () => fs.unlink(empty),
        () => fs.rename(file, empty),
        () => fs.setReplication(empty, 1),
        () => fs.appendFile(empty, ''),
        () => fs.truncate(empty),
      ],
      ENOTDIR: [
        () => fs.readdir(file),
        () => fs.rmdir(file),
        () => fs.mkdir(`${file}/d`),
        () => fs.readFile(`${file}/f`),
        () => guest.stat(`${file}/f`),
        () => fs.rename(empty, file),
      ],
      ENOTEMPTY: [() => fs.rmdir(full), () => fs.rename(empty, full)],
      EACCES: [
        () => guest.readFile(file),
        () => guest.appendFile(file, 'x'),
        () => guest.truncate(file),
        () => guest.mkdir(`${full}/d`),
        () => guest.chmod(file, 0o777),
      ],
      EBUSY: [() => fs.rm('/', { recursive: true }), () => fs.rename(empty, '/')],
      ENAMETOOLONG: [() => fs.mkdir(`${root}/${'n'.repeat(256)}`)],
      EINVAL: [
        () => fs.rename(full, `${full}/inner/deeper`),
        () => fs.mkdir(`${root}/a:b`),
        () => fs.mkdir(`${root}/\ud800`),
        () => fs.rm('', { recursive: true, force: true }),
        () => fs.stat('relative'),
        () => fs.stat(undefined),
        () => fs.writeFile(file, 42),
        () => fs.writeFile(file, '', { flag: 'r+' }),
        () => fs.truncate(file, 5),
        () => fs.truncate(file, -1),
        () => fs.concat(file, file),
        () => fs.concat(file, [file]),
        () => fs.writeFile(file, '', { blockSize: BLOCK_SIZE + 1 }),
        () => fs.writeFile(file, '', { replication: 2 ** 16 + 1 }),
        () => fs.writeFile(file, '', { signal: new AbortController() }),
        () => fs.writeFile(file, '', 'utf-9'),
        async () => fs.createWriteStream(file, { signal: {} }),
        () => fs.rm(full, { recursive: 'false' }),
        () => fs.rename(full, empty, { overwrite: 'false' }),
        () => fs.mkdir(none, 0o700),
        () => fs.readdir(full, { recursive: true }),
        () => fs.readFile(file, { start: 2, end: 1 }),
        () => fs.chmod(file, 0o4755),
        () => fs.chmod(file, 'u+q'),
        () => fs.chown(file, null, null),
        () => fs.utimes(file, new Date(NaN), null),
        () => collect(fs.glob(`${root}/{a`)),
      ],
    };
    for (const [code, attempts] of Object.entries(refusals)) {
      for (const attempt of attempts) {
        const error = await failure(attempt());
        expect.soft(error, String(attempt)).toBeInstanceOf(FileSystemError);
        expect.soft(error.code, `${attempt}: ${error.message}`).toBe(code);
        expect.soft(error.message).not.toContain('\n');
      }
    }
    expect(await attributesBelow(fs, root)).toEqual(before);
    expect(await fs.readFile(file, 'utf8')).toBe('kept');

    expect(await failure(guest.rename(`${full}/inner`, none))).toMatchObject({
      syscall: 'rename',
      path: `${full}/inner`,
      dest: none,
      exception: 'org.apache.hadoop.security.AccessControlException',
      message: expect.stringMatching(
        /^EACCES: Permission denied: user=guest.*, rename '.*' -> '.*'$/,
      ),
    });
  });

  test('a change whose reply is lost is sent again under its ids, and takes effect once', async () => {
    const changes = ['create', 'addBlock', 'complete', 'rename2', 'delete'];
    const tap = await startTap(url(), ({ method, retryCount }) =>
      changes.includes(method) && retryCount === 0 ? 'cut' : 'pass',
    );
    const { fs, root } = await workspace(tap.url);
    const content = bytesFrom(random, BLOCK_SIZE + 1);

    await fs.writeFile(`${root}/f`, content, { flag: 'wx' });
    await fs.rename(`${root}/f`, `${root}/g`);
    expectBytes(await fs.readFile(`${root}/g`), content);
    await fs.unlink(`${root}/g`);

    expect(await fs.readdir(root)).toEqual([]);
    for (const method of changes) {
      const [first, second] = tap.callsOf(method);
      expect(second, method).toEqual({ ...first, retryCount: 1 });
    }
  });

  test('a signal ends calls and streams that are waiting, and closing ends the rest', async () => {
    let isHolding = false;
    const tap = await startTap(url(), () => (isHolding ? 'hold' : 'pass'));
    const { fs, root } = await workspace(tap.url);
    await fs.writeFile(`${root}/f`, Buffer.alloc(2 * BLOCK_SIZE));
    const begin = async (name, options) => {
      isHolding = false;
      const reading = fs.createReadStream(`${root}/f`, options);
      const writing = fs.createWriteStream(`${root}/${name}`, options);
      await Promise.all([once(reading, 'readable'), write(writing, Buffer.alloc(2 ** 18))]);
      isHolding = true;
      const expected = tap.calls.length + 3;
      const waiting = [
        fs.stat(root, options),
        fs.readFile(`${root}/f`, options),
        fs.writeFile(`${root}/${name}2`, '', options),
      ];
      const failures = [...waiting, finished(reading), finished(writing)].map(failure);
      await expect.poll(() => tap.calls.length).toBeGreaterThanOrEqual(expected);
      return failures;
    };

    const controller = new AbortController();
    const aborted = await begin('a', { signal: controller.signal });
    controller.abort('enough');
    aborted.push(failure(fs.writeFile(`${root}/f`, '', { signal: controller.signal })));
    for (const error of await Promise.all(aborted)) {
      expect(error).toMatchObject({ name: 'AbortError', code: 'ABORT_ERR', cause: 'enough' });
    }

    const closed = await begin('b', {});
    await fs.close();
    closed.push(failure(fs.stat(root)), failure(fs.readFile(`${root}/f`)));
    for (const error of await Promise.all(closed)) expect(error).toMatchObject({ code: 'EBADF' });
    expect((await (await connectForTest(url())).stat(`${root}/f`)).size).toBe(2 * BLOCK_SIZE);
  });
}
