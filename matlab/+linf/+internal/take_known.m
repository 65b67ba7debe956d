function [fields, known, stated] = take_known(fields, rig_links)
%TAKE_KNOWN Remove 'known' and 'rigs' from a struct, and return the known positions they state.
  stated = isfield(fields, 'known') || isfield(fields, 'rigs');
  [fields, known] = linf.internal.take(fields, 'known');
  [fields, rigs] = linf.internal.take(fields, 'rigs');
  if isempty(known)
    known = struct();
  end
  [~, own_links] = linf.internal.take(known, 'rig_links');
  if isstruct(known) && isempty(own_links) && (isempty(rigs) || rigs)
    known.rig_links = rig_links;
  end
end
