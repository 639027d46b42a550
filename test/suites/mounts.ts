/** Mounts at paths that Hadoop's suites use, so that their calls cross partitions. */
import { userInfo } from 'node:os';

const HOME = `/user/${userInfo().username}`;
const BASICS = `${HOME}/FileSystemContractBaseTest`;

export const MOUNTS = {
  // Contract
  '/test': 'nn2',
  '/test/dest': 'nn3',
  '/test/dest-512.txt': 'nn1',
  '/test/parent/a/b': 'nn3',
  '/test/rename_dest': 'nn3',
  '/test/test/renamed': 'nn3',
  '/test/testChanged': 'nn1',
  '/test/testChangedAndMoved': 'nn1',
  '/test/testDeleteDeepEmptyDir/d1/d2/d3': 'nn3',
  '/test/testMoved': 'nn3',
  '/test/testMultipartUpload': 'nn3',
  '/test/testRenamePopulatesDirectoryAncestorsNew': 'nn1',
  '/test/testRenamePopulatesFileAncestorsNew': 'nn3',
  '/test/testRenameWithNonEmptySubDir/dest': 'nn3',
  '/test/testRenameWithNonEmptySubDir/src1/sub': 'nn1',

  // The main operations of FileSystem and FileContext
  '/operations/aDir/bDir': 'nn2',
  '/operations/test/hadoop': 'nn2',
  '/operations/test/hadoop/aaa': 'nn3',
  '/operations/test/hadoop/c': 'nn1',
  '/operations/test/hadoop/dir/subdir': 'nn1',
  '/operations/test/hadoop/subdir': 'nn3',
  '/operations/test/new': 'nn3',
  '/operations/test/new/newdir/subdir': 'nn2',
  [HOME]: 'nn2',
  [`${BASICS}/testDeleteRecursively/subdir`]: 'nn3',
  [`${BASICS}/testListStatus/c`]: 'nn1',
  [`${BASICS}/testRenameDirectoryAsExistingDirectoryNew`]: 'nn3',
  [`${BASICS}/testRenameDirectoryMoveToExistingDirectoryNew`]: 'nn1',
  [`${BASICS}/testRenameFileAsExistingDirectoryNew`]: 'nn3',
  [`${BASICS}/testRenameFileAsExistingFileNew`]: 'nn1',
  [`${BASICS}/testRenameFileMoveToExistingDirectoryNew`]: 'nn3',

  // Symlinks
  '/test1': 'nn2',
  '/test1/dir': 'nn1',
  '/test2': 'nn3',

  // Shell
  '/dir0': 'nn2',
  '/dir0/dir1': 'nn1',
  '/dir1': 'nn3',
  '/dir1/dir2': 'nn2',
  '/file1': 'nn2',
  [`${HOME}/dir0`]: 'nn3',
};
