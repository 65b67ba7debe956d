#pragma once

#include <optional>
#include <vector>

#include "linf/certificate.h"
#include "linf/model.h"
#include "model_flags.h"
#include "solver_command.h"

namespace linf::cli {

/// A command that reads a model, moves its cameras or points, and writes it back.
class SceneCommand : public SolverCommand {
 protected:
  /// Declares the input and the outputs. The command's own flags follow, then declare_shared.
  void declare_files(Flags& flags, bool with_certificate);
  void declare_shared(Flags& flags);

  /// Checks the options and the output paths, and then reads the input.
  [[nodiscard]] Model read();

  /// Summarises a solve, and writes the model and the report. `used` says which observations had a
  /// part in the solve; if empty, all had.
  void conclude(const Model& input, const Scene& solved, const Summary& summary,
                const std::vector<bool>& used = {});
  void write_proof(const Certificate& certificate);

 private:
  ModelReader reader_;
  ModelWriter writer_;
  std::optional<Path> certificate_;
};

}  // namespace linf::cli
