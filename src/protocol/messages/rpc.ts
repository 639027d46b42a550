/** The envelope of Hadoop RPC. */
import {
  bytes,
  enumeration,
  FIRST_OWN_FIELD,
  int64,
  message,
  optional,
  required,
  sint32,
  string,
  uint32,
  uint64,
} from '../schema.js';

export const RpcKind = enumeration('hadoop.common.RpcKindProto', {
  RPC_BUILTIN: 0,
  RPC_WRITABLE: 1,
  RPC_PROTOCOL_BUFFER: 2,
});

export const RpcOperation = enumeration('hadoop.common.RpcRequestHeaderProto.OperationProto', {
  RPC_FINAL_PACKET: 0,
  RPC_CONTINUATION_PACKET: 1,
  RPC_CLOSE_CONNECTION: 2,
});

export const RpcRequestHeader = message('hadoop.common.RpcRequestHeaderProto', {
  rpcKind: optional(1, RpcKind),
  rpcOp: optional(2, RpcOperation),
  callId: required(3, sint32),
  clientId: required(4, bytes),
  retryCount: optional(5, sint32),
  stateId: optional(8, int64),
});

export const MethodHeader = message('hadoop.common.RequestHeaderProto', {
  methodName: required(1, string),
  declaringClassProtocolName: required(2, string),
  clientProtocolVersion: required(3, uint64),
});

export const RpcStatus = enumeration('hadoop.common.RpcResponseHeaderProto.RpcStatusProto', {
  SUCCESS: 0,
  ERROR: 1,
  FATAL: 2,
});

export const RpcErrorCode = enumeration('hadoop.common.RpcResponseHeaderProto.RpcErrorCodeProto', {
  ERROR_APPLICATION: 1,
  ERROR_NO_SUCH_METHOD: 2,
  ERROR_NO_SUCH_PROTOCOL: 3,
  ERROR_RPC_SERVER: 4,
  ERROR_SERIALIZING_RESPONSE: 5,
  ERROR_RPC_VERSION_MISMATCH: 6,
  FATAL_UNKNOWN: 10,
  FATAL_UNSUPPORTED_SERIALIZATION: 11,
  FATAL_INVALID_RPC_HEADER: 12,
  FATAL_DESERIALIZING_REQUEST: 13,
  FATAL_VERSION_MISMATCH: 14,
  FATAL_UNAUTHORIZED: 15,
});

export const RpcResponseHeader = message('hadoop.common.RpcResponseHeaderProto', {
  callId: required(1, uint32),
  status: required(2, RpcStatus),
  serverIpcVersionNum: optional(3, uint32),
  exceptionClassName: optional(4, string),
  errorMsg: optional(5, string),
  errorDetail: optional(6, RpcErrorCode),
  clientId: optional(7, bytes),
  retryCount: optional(8, sint32),
});

export const UserInformation = message('hadoop.common.UserInformationProto', {
  effectiveUser: optional(1, string),
  realUser: optional(2, string),
});

export const ConnectionContext = message('hadoop.common.IpcConnectionContextProto', {
  userInfo: optional(2, UserInformation),
  protocol: optional(3, string),
  banyanZone: optional(FIRST_OWN_FIELD, string),
});

export const SaslState = enumeration('hadoop.common.RpcSaslProto.SaslState', {
  SUCCESS: 0,
  NEGOTIATE: 1,
  INITIATE: 2,
  CHALLENGE: 3,
  RESPONSE: 4,
  WRAP: 5,
});

export const SaslMessage = message('hadoop.common.RpcSaslProto', {
  version: optional(1, uint32),
  state: required(2, SaslState),
  token: optional(3, bytes),
});
