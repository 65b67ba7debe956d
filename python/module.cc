// linf._core: translates Python values for bindings/value.h. The package around it holds the API.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>

#include <chrono>
#include <exception>
#include <type_traits>

#include "linf/error.h"
#include "linf/version.h"
#include "value.h"

namespace nb = nanobind;

namespace linf::bindings {
namespace {

struct SourceHandle {
  Source source;
};

// Names that are not UTF-8 make the trip as Python's own file names do.
constexpr const char* kBadBytes = "surrogateescape";

nb::object checked(PyObject* object) {
  if (object == nullptr) throw nb::python_error();
  return nb::steal(object);
}

nb::object decode(std::string_view text, const char* bad_bytes) {
  return checked(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), bad_bytes));
}

Value from_python(nb::handle object) {
  if (object.is_none()) return {};
  if (nb::isinstance<nb::bool_>(object)) return {nb::cast<bool>(object)};
  if (nb::isinstance<SourceHandle>(object)) return {nb::cast<SourceHandle>(object).source};
  if (nb::isinstance<nb::str>(object)) {
    const nb::bytes text(checked(PyUnicode_AsEncodedString(object.ptr(), "utf-8", kBadBytes)));
    return {std::string(text.c_str(), text.size())};
  }
  if (nb::isinstance<nb::list>(object)) {
    List list;
    for (const nb::handle item : object) list.push_back(from_python(item));
    return {std::move(list)};
  }
  if (nb::isinstance<nb::dict>(object)) {
    Record record;
    for (const auto [name, item] : nb::borrow<nb::dict>(object)) {
      record.push_back({nb::cast<std::string>(name), from_python(item)});
    }
    return {std::move(record)};
  }
  if (nb::isinstance<nb::float_>(object)) return {Array{{}, {nb::cast<double>(object)}}};
  const auto array = nb::cast<nb::ndarray<const double, nb::c_contig, nb::device::cpu>>(object);
  return {Array{{array.shape_ptr(), array.shape_ptr() + array.ndim()},
                {array.data(), array.data() + array.size()}}};
}

template <typename Number>
nb::object to_numpy(const Array& array) {
  if (array.shape.empty()) return nb::cast(static_cast<Number>(array.data[0]));
  auto* const data = new std::vector<Number>(array.data.begin(), array.data.end());
  const nb::capsule owner(data, [](void* p) noexcept { delete static_cast<decltype(data)>(p); });
  return nb::ndarray<nb::numpy, Number>(data->data(), array.shape.size(), array.shape.data(), owner)
      .cast();
}

struct ToPython {
  nb::object operator()(const Value& value) const { return std::visit(*this, value.held); }
  nb::object operator()(std::monostate) const { return nb::none(); }
  nb::object operator()(bool truth) const { return nb::bool_(truth); }
  nb::object operator()(const std::string& text) const { return decode(text, kBadBytes); }
  nb::object operator()(const Source& source) const {
    return source ? nb::cast(SourceHandle{source}) : nb::none();
  }
  nb::object operator()(const Array& array) const {
    return array.integer ? to_numpy<std::int64_t>(array) : to_numpy<double>(array);
  }
  nb::object operator()(const List& items) const {
    nb::list list;
    for (const Value& item : items) list.append((*this)(item));
    return list;
  }
  nb::object operator()(const Record& record) const {
    nb::dict dict;
    for (const Field& field : record) dict[field.name.c_str()] = (*this)(field.value);
    return dict;
  }
};

// Runs without the interpreter lock. An exception from Ctrl-C or from `progress` cancels the solve
// and is raised once it has wound down.
nb::object call_unlocked(const std::string& function, nb::handle arguments, nb::handle progress) {
  using Clock = std::chrono::steady_clock;
  std::exception_ptr raised;
  Clock::time_point next_check;
  Caller caller;
  caller.progress = [&](const Value& state) {
    if (raised) return false;
    // Taking the lock means waiting for other Python threads, so do it seldom if nobody listens.
    if (progress.is_none() && Clock::now() < next_check) return true;
    const nb::gil_scoped_acquire lock;
    next_check = Clock::now() + std::chrono::milliseconds(50);
    try {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      return progress.is_none() || nb::cast<bool>(progress(ToPython()(state)));
    } catch (...) {
      raised = std::current_exception();
      return false;
    }
  };

  const Value input = from_python(arguments);
  Value output;
  {
    const nb::gil_scoped_release unlock;
    output = call(function, input, caller);
  }
  if (raised) std::rethrow_exception(raised);
  return ToPython()(output);
}

// A message may quote bytes from a file, which nanobind's own translation would fail on.
void translate_error(const std::exception_ptr& thrown, void* type) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error& error) {
    PyErr_SetObject(static_cast<PyObject*>(type), decode(error.what(), "backslashreplace").ptr());
  }
}

}  // namespace
}  // namespace linf::bindings

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace linf::bindings;
  const nb::object error = checked(PyErr_NewExceptionWithDoc(
      "linf.Error", "Bad input. The message names the file or field, the place and the cause.",
      PyExc_ValueError, nullptr));
  module.attr("Error") = error;
  nb::register_exception_translator(translate_error, error.ptr());

  module.attr("version") = std::string(linf::kVersion);
  const nb::class_<SourceHandle> source(module, "Source", nb::dynamic_attr());
  module.def("call", call_unlocked, nb::arg("function"), nb::arg("arguments"),
             nb::arg("progress").none());
}
