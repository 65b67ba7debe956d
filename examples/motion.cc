// Four camera centres from the directions between them.
#include <linf/motion.h>

#include <iostream>

int main() {
  const linf::Directions directions{4,
                                    {{0, 1, {1, 0.01, 0}},
                                     {0, 2, {0, 1, -0.01}},
                                     {0, 3, {0.02, 0, 1}},
                                     {1, 2, {-1, 1, 0}},
                                     {1, 3, {-1, 0.01, 1}},
                                     {2, 3, {0, -1, 1}}}};

  const linf::MotionResult result = linf::solve_motion(directions);
  for (const Eigen::Vector3d& centre : result.centres) std::cout << centre.transpose() << '\n';
  std::cout << "largest angle " << result.max_error << " degrees\n";
  return result.status == linf::Status::optimal ? 0 : 1;
}
