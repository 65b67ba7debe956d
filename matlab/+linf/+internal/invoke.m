function result = invoke(name, varargin)
%INVOKE Call the library function NAME with name-value arguments.
  result = linf.internal.gateway(name, plain(linf.internal.named(varargin)));
end

% The gateway takes only full doubles, int64 ids, character arrays and a model's extras.
function value = plain(value)
  if isstruct(value)
    names = setdiff(fieldnames(value), {'extras'});
    for i = 1:numel(value)
      for j = 1:numel(names)
        value(i).(names{j}) = plain(value(i).(names{j}));
      end
    end
  elseif iscell(value)
    value = cellfun(@plain, value, 'UniformOutput', false);
  elseif isnumeric(value) && ~isa(value, 'int64')
    value = double(full(value));
  elseif isa(value, 'string')
    value = char(value);
  end
end
