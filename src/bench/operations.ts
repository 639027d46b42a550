/** What each benchmark operation sends, and what it expects back. */
import { ClientProtocol } from '../protocol/messages/client-protocol.js';
import { CreateFlag } from '../protocol/messages/client-streams.js';
import type { NumberedPaths } from './paths.js';
import {
  expectEmptyFileLocations,
  expectEmptyFileStatus,
  expectTrue,
  type FileFormat,
  type ReplyCheck,
} from './reply-checks.js';
import { RequestTemplate } from './request-template.js';

/** In the order in which they can run on one set of files. */
export const OPERATIONS = ['create', 'open', 'fileStatus', 'mkdirs', 'rename', 'delete'] as const;

export type Operation = (typeof OPERATIONS)[number];

export function isRead(operation: Operation): boolean {
  return operation === 'open' || operation === 'fileStatus';
}

/** One call of an operation. */
export interface Step {
  readonly request: RequestTemplate;
  readonly check: ReplyCheck;
  readonly paths: NumberedPaths;
}

export interface Targets {
  readonly files: NumberedPaths;
  readonly renamedFiles: NumberedPaths;
  readonly directories: NumberedPaths;
  readonly format: FileFormat;
  /** The holder of the leases on new files. */
  readonly clientName: string;
}

/** Hadoop's client asks for the locations of this many blocks when it opens a file. */
const PREFETCHED_BLOCKS = 10;

const { methods } = ClientProtocol;

export function stepsOf(operation: Operation, targets: Targets): Step[] {
  const { files, renamedFiles, directories, format, clientName } = targets;
  const src = files.first;
  const step = (request: RequestTemplate, check: ReplyCheck, paths = files): Step => ({
    request,
    check,
    paths,
  });

  switch (operation) {
    case 'create': {
      const request = {
        src,
        masked: { perm: 0o644 },
        clientName,
        createFlag: CreateFlag.values.CREATE,
        createParent: true,
        cryptoProtocolVersion: ['ENCRYPTION_ZONES' as const],
        ...format,
      };
      return [
        step(RequestTemplate.of(methods.create, request, files), expectEmptyFileStatus(format)),
        step(RequestTemplate.of(methods.complete, { src, clientName }, files), expectTrue),
      ];
    }
    case 'open': {
      const request = { src, offset: 0, length: PREFETCHED_BLOCKS * format.blockSize };
      const template = RequestTemplate.of(methods.getBlockLocations, request, files);
      return [step(template, expectEmptyFileLocations)];
    }
    case 'fileStatus': {
      const template = RequestTemplate.of(methods.getFileInfo, { src }, files);
      return [step(template, expectEmptyFileStatus(format))];
    }
    case 'mkdirs': {
      const request = { src: directories.first, masked: { perm: 0o755 }, createParent: true };
      const template = RequestTemplate.of(methods.mkdirs, request, directories);
      return [step(template, expectTrue, directories)];
    }
    case 'rename': {
      const request = { src, dst: renamedFiles.first };
      return [step(RequestTemplate.of(methods.rename, request, files, renamedFiles), expectTrue)];
    }
    case 'delete': {
      const template = RequestTemplate.of(methods.delete, { src, recursive: false }, files);
      return [step(template, expectTrue)];
    }
  }
}
