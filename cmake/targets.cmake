# The flags that every target of this project is compiled with. They come after a parent project's,
# so its -ffast-math is undone: the proofs need each operation rounded as it is written.
function(linf_configure_target target)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion -Wnon-virtual-dtor
    -Woverloaded-virtual -Wold-style-cast -Wno-missing-field-initializers
    -fno-fast-math -fno-math-errno
    $<$<BOOL:${LINF_STRICT}>:-Werror>)
endfunction()

# At the top of the build and free of absolute paths, so that a compiler cache knows these files
# again in another checkout, or when linf is a subdirectory.
set(linf_generated ${CMAKE_BINARY_DIR}/linf-generated)

# Adds sources of the current folder to a target: under LINF_UNITY as one unit, which parses Eigen
# and instantiates its templates once for all of them. The folder must be on the include path.
function(linf_add_batch target name)
  if(NOT LINF_UNITY OR NOT ARGN)
    target_sources(${target} PRIVATE ${ARGN})
    return()
  endif()
  foreach(source IN LISTS ARGN)
    cmake_path(RELATIVE_PATH source)
    string(APPEND includes "#include \"${source}\"  // NOLINT(bugprone-suspicious-include)\n")
  endforeach()
  file(CONFIGURE OUTPUT ${linf_generated}/${name}.cc CONTENT "${includes}")
  target_sources(${target} PRIVATE ${linf_generated}/${name}.cc)
  # GCC takes an included source for a header, where file-local member types would be a fault.
  set_property(SOURCE ${linf_generated}/${name}.cc APPEND PROPERTY
    COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endfunction()

# Keeps a build folder supplied with the files of a source folder that match the patterns.
function(linf_copy_files from to)
  list(TRANSFORM ARGN PREPEND ${from}/)
  file(GLOB files CONFIGURE_DEPENDS ${ARGN})
  file(MAKE_DIRECTORY ${to})
  foreach(file IN LISTS files)
    configure_file(${file} ${to} COPYONLY)
  endforeach()
endfunction()
