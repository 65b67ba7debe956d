# The warnings that every target of this project is compiled with.
function(linf_configure_target target)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion -Wnon-virtual-dtor
    -Woverloaded-virtual -Wold-style-cast -Wno-missing-field-initializers -fno-math-errno
    $<$<BOOL:${LINF_STRICT}>:-Werror>)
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
