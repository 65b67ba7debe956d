#pragma once

#include <cstddef>
#include <string_view>

namespace linf {

/// Throws an Error if `bytes` is more than the machine has or this process may take. Better that
/// than to be killed halfway through a solve.
void require_memory(double bytes, std::string_view purpose);

/// Asks for memory not yet touched to be mapped in huge pages, where the system has them.
void prefer_huge_pages(void* memory, std::size_t bytes);

/// Sizes an empty vector. Faulting a large array in page by page can cost more than filling it.
template <typename Vector>
void allocate_large(Vector& vector, std::size_t size) {
  vector.reserve(size);
  prefer_huge_pages(vector.data(), size * sizeof(*vector.data()));
  vector.resize(size);
}

}  // namespace linf
