#include "conic/dense_system.h"

#include <Eigen/Cholesky>
#include <utility>

namespace linf {
namespace {

class DenseSystem final : public BlockMatrixSystem {
 public:
  explicit DenseSystem(BlockMatrix blocks) : BlockMatrixSystem(std::move(blocks)) {
    const auto size = static_cast<Eigen::Index>(layout().variables);
    lower_.resize(size, size);
  }

  bool factor(const Blocks<6>& hessians, double regularisation, Deadline& /*deadline*/) override {
    lower_.setZero();
    matrix().for_each_product(hessians, [&](int i, int j, double value) { lower_(i, j) += value; });
    for (double& entry : lower_.diagonal()) entry = regularised(entry, regularisation);
    const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> in_place(lower_);
    return in_place.info() == Eigen::Success && lower_.diagonal().allFinite();
  }

 private:
  void substitute(std::span<double> x) override {
    Eigen::Map<Eigen::VectorXd> vector(x.data(), lower_.rows());
    lower_.triangularView<Eigen::Lower>().solveInPlace(vector);
    lower_.triangularView<Eigen::Lower>().transpose().solveInPlace(vector);
  }

  Eigen::MatrixXd lower_;
};

}  // namespace

std::unique_ptr<NewtonSystem> make_dense_system(BlockMatrix matrix) {
  return std::make_unique<DenseSystem>(std::move(matrix));
}

}  // namespace linf
