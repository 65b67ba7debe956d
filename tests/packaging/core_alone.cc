// The mapper and the solver at work, in a program that has no image decoder and no feature
// detector.
#include "linf/generate.h"
#include "linf/known_rotations.h"
#include "linf/reconstruct.h"

int main() {
  const linf::Reconstruction result =
      linf::reconstruct(linf::generate_database({.cameras = 6, .points = 200}).database);
  if (result.models.size() != 1) return 1;
  const linf::Status status = linf::solve_known_rotations(result.models[0].model.scene).status;
  return status == linf::Status::optimal ? 0 : 1;
}
