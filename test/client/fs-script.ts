/** Command lines on which `banyan fs` and `hdfs dfs` must agree. `@` is each one's own directory. */
const lines = (text: string) => text.trim().split(/\s*\n\s*/);

/** These share one tree, so that even their times are the same. */
export const LOOKING = lines(`
  ls @
  ls -R @
  ls -C -r @/logs/
  ls -h -S @/logs
  ls -t @/logs
  ls -t -u -r @/logs
  ls -d @ @/none @/logs/a.log
  ls @/empty
  ls @/*/?.log
  ls @/logs/[a-b].* @/logs/[^a].log @/{logs/old,empty}
  ls @/logs/{a,none,c}.{log,txt}
  ls @/logs/{,a.log}
  ls @/odd/\\[1] @/odd/[1]
  ls @/none*
  ls URL@/logs/../logs/a*
  ls hdfs://@/logs
  ls
  ls -R logs/o* ../guest ./logs//a.log
  ls @/private
  ls -z @
  cat @/logs/*.log @/none @/logs
  cat @/private/secret
  checksum @/logs/* @/none @/private/secret
  checksum -v @/logs/b.log
  head @/logs/b.log
  tail @/logs/b.log
  tail @/logs
  head @/none
  du @/logs
  du -s -h -v @/logs @/empty @/logs/*.log
  du -v @/empty
  count @/logs @/none
  count -q -h -v @/logs @/empty
  count -u -v @/logs
  stat @/logs/a.log
  stat %a|%A|%b|%F|%g|%n|%o|%r|%u|%x|%X|%y|%Y|%%|%q|% @/logs/* @/empty
  stat -R %n @/logs
  stat %n
  test -e @/none
  test -e @/none*
  test -d @/logs
  test -f @/logs
  test -s @/logs/*.log
  test -z @/logs/c.txt
  test @/logs
  test -e -d @/logs
  find @/logs
  find @/logs @/none -name *.log -a -iname A* -print0
  find -name {old,c.*}
  find @ -size 1
  frobnicate @
`);

/** These change a tree each, and the trees are compared after every line. `~` is a local directory. */
export const CHANGING = lines(`
  mkdir @/a @/b
  mkdir @/a
  mkdir @/x/y
  mkdir -p @/x/y @/a
  mkdir
  put ~/small @/a
  put ~/small @/a
  put ~/small @/a/small
  put -f ~/large @/a/small
  put ~/small ~/large ~/none @/b
  put ~/small ~/large @/none
  put ~/small ~/large @/a/small
  put ~/tree @/tree
  copyFromLocal -t 3 ~/tree @/tree
  put - @/piped
  mkdir -p @/piped
  touchz @/zero @/piped @/a
  touchz @/zero
  touch -c @/never
  touch -t 20200102:030405 @/dated
  touch -m -t 20210102:030405 @/dated
  touch -t yesterday @/dated
  chmod 1750 @/x
  chmod -R g+w,o-rx @/tree
  chmod -R a+X @/tree
  chmod -w @/zero @/none
  chmod u=rx,o+t @/dated
  chmod 999 @/zero
  chown alice @/dated
  chown -R bob:staff @/tree/sub
  chown :wheel @/zero
  chown : @/zero
  chgrp -R users @/b
  setrep 2 @/tree @/zero
  setrep 0 @/zero
  cp @/b/* @/x/y
  cp @/b/small @/x/y
  cp -f @/piped @/x/y/small
  cp -p @/dated @/tree @/x
  cp @/tree @/tree/sub
  cp @/tree @/piped
  cp @/piped @/[ab]
  mv @/piped @/moved
  mv @/moved @/zero
  mv @/b/* @/a
  mv @/x @/x/y
  mv @/none @/a
  mv @/moved @/zero @/none
  mv @/moved
  get @/tree ~/out
  get @/moved @/a/large ~/out
  get @/moved ~/out
  copyToLocal -f @/zero ~/out/moved
  getmerge -nl @/tree @/zero ~/merged
  getmerge -nl -skip-empty-file @/zero @/moved ~/merged2
  getmerge @/moved @/none ~/merged3
  appendToFile ~/small ~/large @/grown
  appendToFile - @/grown
  appendToFile ~/small @/moved
  truncate 1048576 @/grown @/none @/a
  truncate x @/grown
  cp @/moved @/part1
  cp @/grown @/part2
  concat @/grown @/part*
  rmdir @/b @/a @/moved @/none
  rmdir --ignore-fail-on-non-empty @/a
  rm -skipTrash @/a @/none @/moved
  rm -f -skipTrash @/none @/none*
  rm -r -skipTrash @/{a,x}
`);
