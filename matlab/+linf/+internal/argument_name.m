function name = argument_name(name, value)
%ARGUMENT_NAME The library's name for an argument that is either a struct or a file.
  if ~isstruct(value)
    name = [name '_path'];
  end
end
