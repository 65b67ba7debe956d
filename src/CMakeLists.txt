add_library(linf_objects OBJECT)
linf_configure_target(linf_objects)
target_compile_features(linf_objects PUBLIC cxx_std_20)
target_include_directories(linf_objects PUBLIC ${PROJECT_SOURCE_DIR}/include ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(linf_objects PUBLIC Eigen3::Eigen ${linf_private_libraries})
target_include_directories(linf_objects SYSTEM PRIVATE ${STB_INCLUDE_DIR} ${FAST_FLOAT_INCLUDE_DIR})
linf_embed_report(linf_objects)

# As one unit, each of these would take minutes, so their subfolders are units of their own.
file(GLOB entries CONFIGURE_DEPENDS * io/* problems/*)
foreach(folder IN LISTS entries)
  if(folder MATCHES "/src/(io|problems)$")
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
  else()
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cc)
  endif()
  # A vector kernel includes itself once for each instruction set, so it is compiled alone.
  foreach(source IN LISTS sources)
    file(STRINGS ${source} is_kernel REGEX "hwy/foreach_target.h")
    if(is_kernel)
      list(REMOVE_ITEM sources ${source})
      list(APPEND kernels ${source})
    endif()
  endforeach()
  cmake_path(GET folder FILENAME name)
  linf_add_batch(linf_objects ${name} ${sources})
endforeach()
target_sources(linf_objects PRIVATE ${kernels})
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  # Unless their blocks stay in registers, the instrumented kernels run a hundred times slower.
  set_source_files_properties(${kernels} PROPERTIES
    COMPILE_OPTIONS "-O2;-fno-sanitize-address-use-after-scope")
endif()

add_library(linf STATIC $<TARGET_OBJECTS:linf_objects>)
add_library(linf::linf ALIAS linf)
set_target_properties(linf PROPERTIES ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_compile_features(linf PUBLIC cxx_std_20)
target_include_directories(linf PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(linf PUBLIC Eigen3::Eigen PRIVATE ${linf_private_libraries})
if(CMAKE_EXECUTABLE_FORMAT STREQUAL ELF AND CMAKE_NM AND CMAKE_OBJCOPY)
  add_custom_command(TARGET linf POST_BUILD VERBATIM
    COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} -DOBJCOPY=${CMAKE_OBJCOPY}
      -DARCHIVE=$<TARGET_FILE:linf> -P ${PROJECT_SOURCE_DIR}/cmake/seal_archive.cmake)
  # Only machine code can be sealed.
  set_target_properties(linf_objects PROPERTIES INTERPROCEDURAL_OPTIMIZATION OFF)
  string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
  if("${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${build_type}}" MATCHES "-flto")
    target_compile_options(linf_objects PRIVATE -fno-lto)
  endif()
endif()

# The same code unsealed and with its private headers, for the tests and benchmarks.
add_library(linf_internals STATIC EXCLUDE_FROM_ALL)
target_link_libraries(linf_internals PUBLIC linf_objects)
