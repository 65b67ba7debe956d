# Renames the inline functions, template instances and virtual tables in a static library.
#
# The linker keeps one copy of each for the whole program. A caller's copy may have been compiled
# with other flags: under -march=native, Eigen aligns and frees its memory in another way. Renamed,
# the library's copies are its own. Type information keeps its names, so exceptions still pass.
#
#   cmake -DNM=nm -DOBJCOPY=objcopy -DARCHIVE=liblinf.a -P seal_archive.cmake
execute_process(COMMAND ${NM} --portability --defined-only ${ARCHIVE}
  OUTPUT_VARIABLE symbols ERROR_QUIET COMMAND_ERROR_IS_FATAL ANY)
# Type n marks the name under which the variants of a constructor or destructor are merged.
string(REGEX MATCHALL "\n(_Z[A-Za-z0-9_]+ [Wn]|_ZT[VTC][A-Za-z0-9_]+ V)" merged "${symbols}")
list(TRANSFORM merged REPLACE "^\n([^ ]+) .$" "\\1 \\1.linf")
list(REMOVE_DUPLICATES merged)
list(JOIN merged "\n" renames)
file(WRITE ${ARCHIVE}.renames "${renames}\n")
execute_process(COMMAND ${OBJCOPY} --redefine-syms=${ARCHIVE}.renames ${ARCHIVE}
  COMMAND_ERROR_IS_FATAL ANY)
file(REMOVE ${ARCHIVE}.renames)
