#include "support/data.h"

#include <cstdlib>
#include <fstream>
#include <nlohmann/json.hpp>

namespace linf::test {

std::filesystem::path data_dir() {
  const char* directory = std::getenv("LINF_DATA_DIR");
  return directory != nullptr ? directory : "";
}

ReferenceOptimum reference_optimum(const std::string& scene, Norm norm) {
  std::ifstream file(data_dir() / "optima.json");
  const auto ends = nlohmann::json::parse(file).at(scene).at(std::string(to_string(norm)));
  return {ends.at(0).get<double>(), ends.at(1).get<double>()};
}

}  // namespace linf::test
