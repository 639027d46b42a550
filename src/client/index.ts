/** The package's entry point. What it exports must keep working for ever. */
import type { ConnectOptions, FileSystem } from './api.js';
import { HdfsFileSystem } from './file-system.js';

export type * from './api.js';
export { FileSystemError, type ErrorCode } from './errors.js';

/** Connects to Banyan or to HDFS, at an address such as `hdfs://127.0.0.1:8020`. */
export function connect(url: string | URL, options: ConnectOptions = {}): Promise<FileSystem> {
  return HdfsFileSystem.connect(url, options);
}
