function result = invoke(name, varargin)
%INVOKE Call the library function NAME with name-value arguments.
  result = linf.internal.gateway(name, plain(linf.internal.named(varargin)));
end

% The gateway takes only full doubles and character arrays.
function value = plain(value)
  if isstruct(value)
    names = fieldnames(value);
    for i = 1:numel(value)
      for j = 1:numel(names)
        value(i).(names{j}) = plain(value(i).(names{j}));
      end
    end
  elseif isnumeric(value)
    value = double(full(value));
  elseif isa(value, 'string')
    value = char(value);
  end
end
