function certificate = read_certificate(path)
%READ_CERTIFICATE Read the proof of a lower bound from JSON.
%   CERTIFICATE = linf.read_certificate(PATH)
  certificate = linf.internal.invoke('read_certificate', 'path', path);
end
