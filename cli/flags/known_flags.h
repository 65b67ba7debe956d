#pragma once

#include <optional>
#include <string>
#include <vector>

#include "command.h"
#include "files.h"
#include "linf/model.h"
#include "output/console.h"

namespace linf::cli {

/// The flags that state known positions, for a solve or for the check of its proof.
class KnownFlags {
 public:
  void declare(Flags& flags);
  void list_inputs(Files& files) const { files.also_reads(centre_boxes_); }

  [[nodiscard]] bool any_given() const;
  /// With the model's own rigs, unless the flags free them.
  [[nodiscard]] KnownPositions read(Model& model, Console& console) const;

 private:
  std::vector<std::string> fixed_cameras_;
  std::vector<std::string> fixed_points_;
  std::optional<Path> centre_boxes_;
  std::optional<bool> rigs_;
};

}  // namespace linf::cli
