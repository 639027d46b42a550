/**
 * An operation is a synchronous function that reads a view and records changes in an edit. It does
 * no I/O. When the view lacks a row it throws, and the operation is run again once the row is
 * there, with a fresh edit; so an operation must let unknown exceptions pass.
 */
import type { HadoopException } from '../../protocol/exceptions.js';
import type { Settings } from '../../settings/settings.js';
import type { DatanodeDirectory } from '../../placement/directory.js';
import type { LeaseClock } from '../lease-clock.js';
import type { Edit } from './edit.js';
import type { View } from './view.js';

export interface User {
  readonly name: string;
  readonly groups: ReadonlySet<string>;
  readonly isSuperuser: boolean;
}

export interface Context {
  readonly view: View;
  readonly edit: Edit;
  readonly user: User;
  /** The caller's IP address. */
  readonly address: string;
  /** The caller's zone. */
  readonly zone: string | undefined;
  readonly now: number;
  /** Whether the call is a client's, and of a kind that safe mode refuses. */
  readonly isChange: boolean;
  /** Whether the call may have been sent before. */
  readonly isRetry: boolean;
  readonly settings: Settings;
  readonly datanodes: DatanodeDirectory;
  readonly leases: LeaseClock;
}

/** Throwing an exception discards the edit. Returning one fails the call and keeps the edit. */
export type Operation<Result> = (context: Context) => Result | HadoopException;
