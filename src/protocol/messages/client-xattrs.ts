/** ClientProtocol's calls on extended attributes. */
import {
  bytes,
  enumeration,
  message,
  optional,
  repeated,
  required,
  string,
  uint32,
} from '../schema.js';

const XAttrNamespace = enumeration('hadoop.hdfs.XAttrProto.XAttrNamespaceProto', {
  USER: 0,
  TRUSTED: 1,
  SECURITY: 2,
  SYSTEM: 3,
  RAW: 4,
});

/** `name` is without the prefix of its namespace. */
export const XAttrMessage = message('hadoop.hdfs.XAttrProto', {
  namespace: required(1, XAttrNamespace),
  name: required(2, string),
  value: optional(3, bytes),
});

/** The bits of `SetXAttrRequest.flag`. */
export const XAttrSetFlag = enumeration('hadoop.hdfs.XAttrSetFlagProto', {
  XATTR_CREATE: 1,
  XATTR_REPLACE: 2,
});

export const SetXAttrRequest = message('hadoop.hdfs.SetXAttrRequestProto', {
  src: required(1, string),
  xAttr: optional(2, XAttrMessage),
  flag: optional(3, uint32),
});

export const SetXAttrResponse = message('hadoop.hdfs.SetXAttrResponseProto', {});

/** With no `xAttrs`, it asks for all. */
export const GetXAttrsRequest = message('hadoop.hdfs.GetXAttrsRequestProto', {
  src: required(1, string),
  xAttrs: repeated(2, XAttrMessage),
});

export const GetXAttrsResponse = message('hadoop.hdfs.GetXAttrsResponseProto', {
  xAttrs: repeated(1, XAttrMessage),
});

export const ListXAttrsRequest = message('hadoop.hdfs.ListXAttrsRequestProto', {
  src: required(1, string),
});

export const ListXAttrsResponse = message('hadoop.hdfs.ListXAttrsResponseProto', {
  xAttrs: repeated(1, XAttrMessage),
});

export const RemoveXAttrRequest = message('hadoop.hdfs.RemoveXAttrRequestProto', {
  src: required(1, string),
  xAttr: optional(2, XAttrMessage),
});

export const RemoveXAttrResponse = message('hadoop.hdfs.RemoveXAttrResponseProto', {});
