function write_certificate(path, certificate)
%WRITE_CERTIFICATE Write the JSON that 'linf verify' reads.
%   linf.write_certificate(PATH, CERTIFICATE)
  linf.internal.invoke('write_certificate', 'path', path, 'certificate', certificate);
end
