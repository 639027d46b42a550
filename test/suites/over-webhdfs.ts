/** The tests that judge nothing over `webhdfs://`, by their suites. */
import type { Result } from './junit.js';

/** HDFS fails them too: they ask for what WebHDFS lacks, or expect the errors of an `hdfs://` stream. */
const INAPPLICABLE = {
  Create: ['testSyncable'],
  LeaseRecovery: [
    'testLeaseRecovery',
    'testLeaseRecoveryFileOnDirectory',
    'testLeaseRecoveryFileNotExist',
  ],
  MultipartUploader: [
    'testMultipartUpload',
    'testConcurrentUploads',
    'testSingleUpload',
    'testMultipartUploadEmptyPart',
    'testUploadEmptyBlock',
    'testMultipartUploadReverseOrder',
    'testMultipartUploadReverseOrderNonContiguousPartNumbers',
  ],
  Open: ['testOpenReadDir', 'testOpenReadDirWithChild'],
  SafeMode: ['testSafeMode'],
  Seek: [
    'testSeekReadClosedFile',
    'testSeekPastEndOfFileThenReseekAndRead',
    'testNegativeSeek',
    'testReadFullyPastEOF',
  ],
  VectoredRead: ['testEOFRanges'],
  WrappedIO: ['testOpenFileOperations'],
};

/** They act on a file while its upload is still on the way, so either side may fail them. */
const RACING = {
  Append: ['testRenameFileBeingAppended'],
  Create: ['testCreatedFileIsImmediatelyVisible', 'testCreatedFileIsVisibleOnFlush'],
  MainOperations: ['testSetVerifyChecksum'],
};

export function isJudgeOverWebHdfs({ suite, name }: Result): boolean {
  const [method] = name.split('(');
  return ![INAPPLICABLE, RACING].some((tests) => tests[suite]?.includes(method));
}
