/**
 * Requests on which Banyan and HDFS must agree, in order. Each is `[USER:] METHOD PATH?QUERY [BYTES]`,
 * by default the superuser's. `/w/two` and `/w/three` are mounts.
 */
const lines = (text: string) => text.trim().split(/\s*\n\s*/);

const NAMES = [
  'a+b',
  'a%2Bc',
  'a%20d',
  'e;f',
  'e%3Bg',
  'h%25',
  'i%2541',
  'j%0D%0Ak:%20l',
  'j%0D%0Ak',
  '%22m%27',
  'n%3Fo%23p',
  'q%26r=s',
  '%E6%9C%A8',
  't%5Cu',
  '%7Bv%7D*',
];

export const SCRIPT = {
  directories: lines(`
    PUT /w?op=MKDIRS&permission=777
    PUT /w/two/deep/er?op=mkdirs&permission=1750
    PUT /w/three/?op=MKDIRS&permission=
    PUT /w/three?op=SETPERMISSION&permission=777
    PUT /w/private/x?op=MKDIRS&permission=700
    ann: PUT /w/ann?op=MKDIRS
    ann: PUT /w/private/y?op=MKDIRS
    ann: GET /w/private?op=LISTSTATUS
    ann: GET /w/private/x?op=GETFILESTATUS
    : PUT /w/anonymous?op=MKDIRS
    PUT /w/a:b?op=MKDIRS
    PUT /w//double?op=MKDIRS
    PUT /w/two/../up?op=MKDIRS
    PUT /w/${'long'.repeat(64)}?op=MKDIRS
    GET /w?op=LISTSTATUS
    GET /w/?op=GETFILESTATUS
    GET /w/ann?op=LISTSTATUS
    GET /w/two/deep?op=LISTSTATUS
    GET /w/two/deep?op=GETFILELINKSTATUS
    GET /w?op=LISTSTATUS_BATCH
    GET /w?op=LISTSTATUS_BATCH&startafter=private
    GET /w/none?op=GETFILESTATUS
    GET /w/none?op=GETFILELINKSTATUS
    GET /w/none?op=LISTSTATUS
    GET /w/none?op=LISTSTATUS_BATCH
    GET /w/none?op=GETCONTENTSUMMARY
    GET ?op=LISTSTATUS
  `),
  writing: lines(`
    PUT /w/f?op=CREATE 2500
    PUT /w/f?op=CREATE 10
    PUT /w/empty?op=CREATE 0
    PUT /w/two/new/f?op=CREATE&permission=600&blocksize=2048&replication=1&buffersize=4096 5000
    PUT /w/two/none/f?op=CREATE&createparent=false 1
    PUT /w/three/f?op=CREATE&overwrite=True 700
    PUT /w/three/f?op=CREATE&overwrite=TRUE 1024
    PUT /w/three/g?op=CREATE&createflag=overwrite 1
    PUT /w/three/g?op=CREATE&createflag=create,sync_block 2
    PUT /w/three/g?op=CREATE&createflag=overwrite 3
    PUT /w/three/g?op=CREATE&createflag=CREATE,OVERWRITE 4
    PUT /w/three/g?op=CREATE&createflag=create,append 5
    PUT /w/two?op=CREATE&overwrite=true 1
    PUT /w/f/below?op=CREATE 1
    PUT /w/small?op=CREATE&blocksize=512 1
    PUT /w/many?op=CREATE&replication=600 1
    PUT /w/two/../f?op=CREATE&overwrite=true 1
    PUT /w/only-asked?op=CREATE&noredirect=true
    ann: PUT /w/private/f?op=CREATE 1
    ann: PUT /w/ann/f?op=CREATE 1
    POST /w/f?op=APPEND 600
    POST /w/f?op=APPEND 0
    POST /w/three/f?op=APPEND 1
    POST /w/none?op=APPEND 1
    POST /w/two?op=APPEND 1
    POST /w/f?op=APPEND&noredirect=true
    ann: POST /w/f?op=APPEND 1
    GET /w?op=LISTSTATUS
    GET /w/two/new?op=GETFILESTATUS
    GET /w/two/new/f?op=LISTSTATUS
    GET /w/three?op=LISTSTATUS
    GET /w?op=GETCONTENTSUMMARY
    GET /w/f?op=GETCONTENTSUMMARY
  `),
  reading: lines(`
    GET /w/f?op=OPEN
    GET /w/f?op=OPEN&offset=1000&length=1500
    GET /w/f?op=OPEN&offset=3099&length=9223372036854775807
    GET /w/f?op=OPEN&offset=3100
    GET /w/f?op=OPEN&offset=7&length=0
    GET /w/f?op=OPEN&length=null
    GET /w/f?op=OPEN&noredirect=true&offset=5
    GET /w/empty?op=OPEN
    GET /w/empty?op=OPEN&offset=1
    GET /w/none?op=OPEN
    GET /w/two?op=OPEN
    GET /w/f/below?op=OPEN
    ann: GET /w/two/new/f?op=OPEN
    GET /w/f?op=GETFILECHECKSUM
    GET /w/empty?op=GETFILECHECKSUM
    GET /w/three/f?op=GETFILECHECKSUM
    GET /w/three/g?op=GETFILECHECKSUM
    GET /w/two/new/f?op=GETFILECHECKSUM
    GET /w/two?op=GETFILECHECKSUM
    GET /w/none?op=GETFILECHECKSUM
    GET /w/f?op=GETFILEBLOCKLOCATIONS
    GET /w/f?op=GETFILEBLOCKLOCATIONS&offset=1024&length=1
    GET /w/empty?op=GETFILEBLOCKLOCATIONS
    GET /w/two?op=GETFILEBLOCKLOCATIONS
    GET /w/f?op=GET_BLOCK_LOCATIONS&offset=2000&length=100
    GET /w/empty?op=GET_BLOCK_LOCATIONS
  `),
  'awkward names': [
    ...NAMES.flatMap((name) =>
      lines(`
        PUT /w/names/${name}?op=CREATE 3
        GET /w/names/${name}?op=OPEN
        GET /w/names?op=LISTSTATUS_BATCH&startafter=${name}
        PUT /w/names/${name}?op=RENAME&destination=/w/three/${name}
        GET /w/names/${name}?op=GETFILESTATUS
      `),
    ),
    'GET /w/three?op=LISTSTATUS',
  ],
  attributes: lines(`
    PUT /w/f?op=SETPERMISSION&permission=0640
    PUT /w/empty?op=SETPERMISSION
    PUT /w/none?op=SETPERMISSION
    PUT /w/f?op=SETOWNER&owner=ann
    PUT /w/empty?op=SETOWNER&owner=&group=a+b%0A
    PUT /w/f?op=SETOWNER
    ann: PUT /w/f?op=SETOWNER&owner=bob
    PUT /w/f?op=SETTIMES&modificationtime=1000&accesstime=2000
    PUT /w/f?op=SETTIMES&accesstime=3000
    PUT /w/empty?op=SETREPLICATION&replication=2
    PUT /w/two?op=SETREPLICATION&replication=2
    PUT /w/none?op=SETREPLICATION
    PUT /w/two?op=SETSTORAGEPOLICY&storagepolicy=COLD
    PUT /w/two?op=SETSTORAGEPOLICY&storagepolicy=TEPID
    PUT /w/two?op=SETSTORAGEPOLICY
    GET /w/two/new/f?op=GETSTORAGEPOLICY
    GET /w?op=LISTSTATUS
    POST /w/two?op=UNSETSTORAGEPOLICY
    GET /w/two/new/f?op=GETSTORAGEPOLICY
    GET /w/none?op=GETSTORAGEPOLICY
  `),
  reshaping: lines(`
    PUT /w/c/1?op=CREATE 1500
    PUT /w/c/2?op=CREATE 100
    PUT /w/c/3?op=CREATE 1024
    POST /w/c/1?op=CONCAT&sources=/w/c/2,/w/c/3
    POST /w/c/1?op=CONCAT&sources=/w/c/none
    POST /w/c/1?op=CONCAT&sources=/w/f
    POST /w/c/1?op=CONCAT
    GET /w/c/1?op=OPEN
    GET /w/c/1?op=GETFILECHECKSUM
    POST /w/c/1?op=TRUNCATE&newlength=9000
    POST /w/c/1?op=TRUNCATE
    POST /w/c/1?op=TRUNCATE&newlength=1024
    GET /w/c/1?op=OPEN
    PUT /w/c/1?op=RENAME&destination=/w/two
    PUT /w/two/1?op=RENAME&destination=/w/three/./x/..//one/
    PUT /w/none?op=RENAME&destination=/w/other
    PUT /w/none?op=RENAME&destination=/w/other&renameoptions=NONE
    PUT /w/three/one?op=RENAME&destination=/w/empty
    PUT /w/three/one?op=RENAME&destination=/w/empty&renameoptions=none
    PUT /w/three/one?op=RENAME&destination=/w/empty&renameoptions=overwrite
    GET /w/empty?op=GETFILESTATUS
    DELETE /w/two/new?op=DELETE
    ann: DELETE /w/two/new?op=DELETE&recursive=true
    DELETE /w/two/new?op=DELETE&recursive=True
    DELETE /w/two/new?op=DELETE
    DELETE /?op=DELETE&recursive=true
    GET /w/two?op=LISTSTATUS
  `),
  ACLs: lines(`
    PUT /w/acl?op=MKDIRS&permission=750
    GET /w/acl?op=GETACLSTATUS
    ann: GET /w/acl?op=CHECKACCESS&fsaction=r-x
    PUT /w/acl?op=SETACL&aclspec=user::rwx,user:ann:r-x,group::---,other::---
    ann: GET /w/acl?op=CHECKACCESS&fsaction=r-x
    ann: GET /w/acl?op=CHECKACCESS&fsaction=-w-
    ann: PUT /w/acl?op=REMOVEACL
    PUT /w/acl?op=MODIFYACLENTRIES&aclspec=default:group:staff:rwx,mask::-wx
    GET /w/acl?op=GETACLSTATUS
    PUT /w/acl/f?op=CREATE&permission=600&unmaskedpermission=666 1
    PUT /w/acl/g?op=CREATE 1
    PUT /w/acl/d?op=MKDIRS&permission=700&unmaskedpermission=777
    PUT /w/acl/e?op=MKDIRS
    GET /w/acl?op=LISTSTATUS
    GET /w/acl/f?op=GETACLSTATUS
    PUT /w/acl?op=REMOVEACLENTRIES&aclspec=user:ann:
    PUT /w/acl?op=REMOVEDEFAULTACL
    GET /w/acl?op=GETACLSTATUS
    PUT /w/acl?op=REMOVEACL
    GET /w/acl?op=GETFILESTATUS
    GET /w/none?op=GETACLSTATUS
    GET /w/none?op=CHECKACCESS&fsaction=---
    GET /w/acl?op=CHECKACCESS&fsaction=xwr
    GET /w/acl?op=CHECKACCESS
    PUT /w/acl?op=SETACL
    PUT /w/acl?op=SETACL&aclspec=user:ann:rwx
    PUT /w/acl?op=MODIFYACLENTRIES&aclspec=friend:ann:rwx
    PUT /w/acl?op=MODIFYACLENTRIES&aclspec=user:ann:
    PUT /w/acl?op=MODIFYACLENTRIES&aclspec=user:ann:xwr
    PUT /w/acl?op=REMOVEACLENTRIES&aclspec=user:ann:rwx
  `),
  'extended attributes': lines(`
    GET /w/two?op=LISTXATTRS
    GET /w/two?op=GETXATTRS&encoding=text
    PUT /w/two?op=SETXATTR&xattr.name=user.a&xattr.value=%22x%0Ay%22&flag=CREATE
    PUT /w/two?op=SETXATTR&xattr.name=user.a&xattr.value=z&flag=CREATE
    PUT /w/two?op=SETXATTR&xattr.name=USER.b.c&xattr.value=0X00ff&flag=create,replace
    PUT /w/two?op=SETXATTR&xattr.name=trusted.d&xattr.value=0s%2B/8=&flag=CREATE
    PUT /w/two?op=SETXATTR&xattr.name=user.e&flag=REPLACE
    PUT /w/two?op=SETXATTR&xattr.name=user.e&flag=CREATE
    PUT /w/two?op=SETXATTR&xattr.name=user.f&xattr.value=0xf&flag=CREATE
    PUT /w/two?op=SETXATTR&xattr.name=user.f
    PUT /w/two?op=SETXATTR&xattr.name=other.f&flag=CREATE
    PUT /w/two?op=SETXATTR&xattr.name=user.&flag=CREATE
    GET /w/two?op=GETXATTRS&encoding=hex
    GET /w/two?op=GETXATTRS&encoding=BASE64&xattr.name=trusted.d&xattr.name=user.a
    GET /w/two?op=GETXATTRS&encoding=TEXT&xattr.name=user.a
    GET /w/two?op=GETXATTRS&encoding=TEXT&xattr.name=user.none
    GET /w/two?op=GETXATTRS&encoding=morse
    PUT /w/two?op=REMOVEXATTR&xattr.name=user.a
    PUT /w/two?op=REMOVEXATTR&xattr.name=user.a
    GET /w/two?op=LISTXATTRS
    ann: GET /w/two?op=LISTXATTRS
  `),
  quotas: lines(`
    PUT /w/q?op=MKDIRS
    PUT /w/q?op=SETQUOTA&namespacequota=3
    PUT /w/q?op=SETQUOTA&storagespacequota=2048
    PUT /w/q/f?op=CREATE 100
    GET /w/q?op=GETQUOTAUSAGE
    GET /w/q?op=GETCONTENTSUMMARY
    PUT /w/q/a/b?op=MKDIRS
    PUT /w/q/g?op=CREATE 1
    PUT /w/q?op=SETQUOTA&namespacequota=-1&storagespacequota=500
    PUT /w/q/h?op=CREATE 1
    PUT /w/q?op=SETQUOTA&namespacequota=-2
    ann: PUT /w/q?op=SETQUOTA&namespacequota=9
    GET /w/none?op=GETQUOTAUSAGE
  `),
  'the server': lines(`
    ann: GET /?op=GETHOMEDIRECTORY
    : GET /w?op=GETHOMEDIRECTORY
    ann: GET /w/f?op=GETTRASHROOT
    GET /?op=GETTRASHROOTS&allusers=true
    PUT /home/ann/.Trash?op=MKDIRS
    PUT /home/bob?op=MKDIRS
    ann: GET /?op=GETTRASHROOTS
    bob: GET /?op=GETTRASHROOTS
    GET /?op=GETTRASHROOTS&allusers=true
    GET /?op=GETSERVERDEFAULTS
    GET /?op=GETSTATUS
    GET /?op=GETALLSTORAGEPOLICY
    GET /?op=GETDELEGATIONTOKEN&renewer=yarn
    GET /?op=GETSNAPSHOTTABLEDIRECTORYLIST
    GET /w/f?op=GETECPOLICY
  `),
  'proxy users': lines(`
    ann: GET /?op=GETHOMEDIRECTORY&doas=ann
    ann: GET /?op=GETHOMEDIRECTORY&doas=bob
    hue: GET /?op=GETHOMEDIRECTORY&doas=ann
    hue: GET /?op=GETHOMEDIRECTORY&doas=bob
    remote: GET /?op=GETHOMEDIRECTORY&doas=ann
    hue: PUT /w/ann/by-hue?op=CREATE 1
    hue: PUT /w/ann/by-hue?op=CREATE&doas=ann 1
    GET /w/ann/by-hue?op=GETFILESTATUS
  `),
  'bad requests': lines(`
    GET /w?no=op
    GET /w?op=NOTHING
    GET /w?op=constructor
    GET /w?op=MKDIRS
    GET /w/f?op=OPEN&offset=-1
    GET /w/f?op=OPEN&offset=1.5
    GET /w/f?op=OPEN&length=9223372036854775808
    GET /w/f?op=OPEN&noredirect=yes
    PUT /w/x?op=MKDIRS&permission=8
    PUT /w/x?op=MKDIRS&permission=2777
    PUT /w/x?op=CREATE&replication=0
    PUT /w/x?op=CREATE&replication=32768
    PUT /w/x?op=CREATE&blocksize=1m
    PUT /w/x?op=CREATE&createflag=eager
    PUT /w/f?op=RENAME
    PUT /w/f?op=RENAME&destination=relative
    PUT /w/f?op=RENAME&destination=/w/x&renameoptions=force
    PUT /w/f?op=SETTIMES&accesstime=-2
    DELETE /w/f?op=DELETE&recursive=1
    ann@realm: GET /w?op=GETFILESTATUS
    ann%0Abob: GET /w?op=GETFILESTATUS
  `),
};
