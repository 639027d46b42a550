/** ClientProtocol's calls that look at the tree or change its shape. */
import { bool, bytes, message, optional, required, string } from '../schema.js';
import { ContentSummary, DirectoryListing, FsPermission, HdfsFileStatus } from './files.js';

export const MkdirsRequest = message('hadoop.hdfs.MkdirsRequestProto', {
  src: required(1, string),
  masked: required(2, FsPermission),
  createParent: required(3, bool),
  unmasked: optional(4, FsPermission),
});

export const MkdirsResponse = message('hadoop.hdfs.MkdirsResponseProto', {
  result: required(1, bool),
});

export const GetFileInfoRequest = message('hadoop.hdfs.GetFileInfoRequestProto', {
  src: required(1, string),
});

export const GetFileInfoResponse = message('hadoop.hdfs.GetFileInfoResponseProto', {
  fs: optional(1, HdfsFileStatus),
});

export const GetLocatedFileInfoRequest = message('hadoop.hdfs.GetLocatedFileInfoRequestProto', {
  src: optional(1, string),
  needBlockToken: optional(2, bool),
});

export const GetLocatedFileInfoResponse = message('hadoop.hdfs.GetLocatedFileInfoResponseProto', {
  fs: optional(1, HdfsFileStatus),
});

export const GetFileLinkInfoRequest = message('hadoop.hdfs.GetFileLinkInfoRequestProto', {
  src: required(1, string),
});

export const GetFileLinkInfoResponse = message('hadoop.hdfs.GetFileLinkInfoResponseProto', {
  fs: optional(1, HdfsFileStatus),
});

export const GetListingRequest = message('hadoop.hdfs.GetListingRequestProto', {
  src: required(1, string),
  startAfter: required(2, bytes),
  needLocation: required(3, bool),
});

export const GetListingResponse = message('hadoop.hdfs.GetListingResponseProto', {
  dirList: optional(1, DirectoryListing),
});

export const GetContentSummaryRequest = message('hadoop.hdfs.GetContentSummaryRequestProto', {
  path: required(1, string),
});

export const GetContentSummaryResponse = message('hadoop.hdfs.GetContentSummaryResponseProto', {
  summary: required(1, ContentSummary),
});

export const RenameRequest = message('hadoop.hdfs.RenameRequestProto', {
  src: required(1, string),
  dst: required(2, string),
});

export const RenameResponse = message('hadoop.hdfs.RenameResponseProto', {
  result: required(1, bool),
});

export const Rename2Request = message('hadoop.hdfs.Rename2RequestProto', {
  src: required(1, string),
  dst: required(2, string),
  overwriteDest: required(3, bool),
  moveToTrash: optional(4, bool),
});

export const Rename2Response = message('hadoop.hdfs.Rename2ResponseProto', {});

export const DeleteRequest = message('hadoop.hdfs.DeleteRequestProto', {
  src: required(1, string),
  recursive: required(2, bool),
});

export const DeleteResponse = message('hadoop.hdfs.DeleteResponseProto', {
  result: required(1, bool),
});

export const CreateSymlinkRequest = message('hadoop.hdfs.CreateSymlinkRequestProto', {
  target: required(1, string),
  link: required(2, string),
  dirPerm: required(3, FsPermission),
  createParent: required(4, bool),
});

export const CreateSymlinkResponse = message('hadoop.hdfs.CreateSymlinkResponseProto', {});

export const GetLinkTargetRequest = message('hadoop.hdfs.GetLinkTargetRequestProto', {
  path: required(1, string),
});

export const GetLinkTargetResponse = message('hadoop.hdfs.GetLinkTargetResponseProto', {
  targetPath: optional(1, string),
});
