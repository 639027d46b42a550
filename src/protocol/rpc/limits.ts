import { readSettings, type Settings } from '../../settings/settings.js';
import { MAX_REQUEST_BYTES } from './framing.js';

export interface ServerLimits {
  readonly maxRequestBytes: number;
  readonly maxConnections: number;
  /** Unanswered calls of all clients together. */
  readonly maxCalls: number;
  /** Reading stops while a connection has this many unanswered calls. */
  readonly maxCallsPerConnection: number;
  /** How many new calls a user may have unanswered while other users are calling. */
  readonly userWindow: number;
  /** For all large frames that are still arriving. */
  readonly maxPartialFrameBytes: number;
  /** A peer is dropped after this long without finishing its handshake, sending or reading on. */
  readonly stallTimeoutMs: number;
}

export function limitsFrom(settings: Settings): ServerLimits {
  return {
    maxRequestBytes: settings.maxRequestBytes,
    maxConnections: settings.maxConnections,
    maxCalls: settings.maxCalls,
    maxCallsPerConnection: settings.maxCallsPerConnection,
    userWindow: settings.userWindow,
    maxPartialFrameBytes: settings.maxPartialFrameBytes,
    stallTimeoutMs: 10_000,
  };
}

export const DEFAULT_LIMITS: ServerLimits = {
  ...limitsFrom(readSettings()),
  maxRequestBytes: MAX_REQUEST_BYTES,
};
