/**
 * An operation is a synchronous function that reads a view and records changes in an edit. It does
 * no I/O. When the view lacks a row it throws, and the operation is run again once the row is
 * there, with a fresh edit; so an operation must let unknown exceptions pass.
 */
import type { Block, Directory, File, Inode } from '../../dbschema/rows.js';
import type { HadoopException } from '../../protocol/exceptions.js';
import type { Settings } from '../../settings/settings.js';
import type { DatanodeDirectory } from '../datanodes/directory.js';
import type { LeaseClock } from '../lease-clock.js';
import type { Edit } from './edit.js';
import type { User } from './permissions.js';

export interface Page {
  readonly rows: readonly Inode[];
  /** The name to go on after, unless the page is the last. Even an empty page may have one. */
  readonly next: string | null;
}

/** The namespace at one instant. Rows passed to it must come from the same run. */
export interface View {
  root(): Directory;
  child(parent: Directory, name: string): Inode | null;
  /** The inode may lie in a deleted subtree: only its path to the root shows that it is alive. */
  inode(id: number): Inode | null;
  /** At most `limit` children with names after `after`, in order. */
  children(parent: Directory, after: string, limit: number, directoriesOnly: boolean): Page;
  block(file: File, ordinal: number): Block;
  /** Says that all blocks of these files will be read, so that they can be fetched together. */
  expectBlocks(files: readonly File[]): void;
  /** The id of the file that may be writing a block. */
  writerOf(blockId: bigint): number | null;
  newInodeId(): number;
  newBlockId(): bigint;
  /**
   * A paged job calls this after saving its progress. The view may forget the rows fetched so far,
   * and may end the run to let other calls have their turn.
   */
  checkpoint(): void;
}

export interface Context {
  readonly view: View;
  readonly edit: Edit;
  readonly user: User;
  /** The caller's IP address. */
  readonly address: string;
  readonly now: number;
  readonly settings: Settings;
  readonly datanodes: DatanodeDirectory;
  readonly leases: LeaseClock;
}

/** Throwing an exception discards the edit. Returning one fails the call and keeps the edit. */
export type Operation<Result> = (context: Context) => Result | HadoopException;
