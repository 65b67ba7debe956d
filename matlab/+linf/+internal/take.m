function [fields, value] = take(fields, name)
%TAKE Remove a field from a struct and return it, or [] if it is not there.
  value = [];
  if isfield(fields, name)
    value = fields.(name);
    fields = rmfield(fields, name);
  end
end
