// Finds the features of images on one thread, and times the matching kernels. For features.py.
#include <fmt/format.h>
#include <hwy/targets.h>

#include <ctime>
#include <exception>
#include <nlohmann/json.hpp>
#include <string>

#include "features/nearest.h"
#include "features/sift.h"
#include "photos/image_file.h"

namespace {

template <typename Work>
double cpu_seconds(const Work& work) {
  const std::clock_t start = std::clock();
  work();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

/// In multiply-adds a second, for each instruction set.
nlohmann::json matching_rates(const std::vector<linf::features::Code>& codes) {
  const auto rate = [&](linf::features::DotInstruction dot) {
    const double seconds =
        cpu_seconds([&] { (void)linf::features::nearest_two(codes, codes, dot); });
    return 128 * static_cast<double>(codes.size() * codes.size()) / seconds;
  };
  nlohmann::json rates{{"default", rate(linf::features::DotInstruction::use)}};
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    rates[hwy::TargetName(target)] = rate(linf::features::DotInstruction::avoid);
  }
  return rates;
}

}  // namespace

int main(int count, char** arguments) try {
  if (count < 4) {
    fmt::print(stderr,
               "usage: linf_features_bench FEATURES ENLARGEMENT IMAGE...\n"
               "An enlargement of 0 leaves the working size to linf.\n");
    return 2;
  }
  linf::features::SiftOptions options{.max_features = std::stoi(arguments[1])};
  const int enlargement = std::stoi(arguments[2]);
  linf::features::SiftExtractor extractor;
  linf::features::Features features;
  nlohmann::json result;
  for (int i = 3; i < count; ++i) {
    const linf::Raster image = linf::photos::ImageFile(arguments[i]).decode().pixels;
    if (enlargement > 0) options.working_size = enlargement * std::max(image.width, image.height);
    nlohmann::json& entry = result["images"].emplace_back();
    entry["seconds"] = cpu_seconds([&] { features = extractor.extract(image, options); });
    entry["descriptors"] = features.descriptors;
    for (const linf::features::SiftKeypoint& at : features.keypoints)
      entry["points"].push_back({at.x, at.y});
  }
  result["matching"] = matching_rates(linf::features::codes_of(features)[0].codes);
  fmt::print("{}\n", result.dump());
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 2;
}
