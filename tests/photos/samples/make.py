"""Writes the samples with other programs' encoders: Pillow, OpenCV and libheif's heif-enc.

Each is 45 by 32, with red 5x, green 7y and blue 200. Where there is alpha, x < 10 is transparent.
"""

import os
import subprocess
from pathlib import Path

import cv2
import numpy as np
from PIL import ExifTags, Image
from PIL.TiffImagePlugin import IFDRational

os.chdir(Path(__file__).parent)
y, x = np.mgrid[:32, :45]
rgb = np.dstack([5 * x, 7 * y, 200 + 0 * x]).astype(np.uint8)
colour = Image.fromarray(rgb)
grey = colour.convert("L")
clear = Image.fromarray(np.dstack([rgb, np.where(x < 10, 0, 255).astype(np.uint8)]))

exif = Image.Exif()
tag, gps = ExifTags.Base, ExifTags.GPS
exif.update({tag.Make: "Acme ", tag.Model: "One", tag.Orientation: 6})
exif[ExifTags.IFD.Exif] = {
    tag.FocalLength: 4.5,
    tag.FocalLengthIn35mmFilm: 26,
    tag.DateTimeOriginal: "2024:02:29 12:00:01",
    tag.SubsecTimeOriginal: "25",
}
exif[ExifTags.IFD.GPSInfo] = {
    gps.GPSLatitudeRef: "S",
    gps.GPSLatitude: (33.0, 30.0, 36.0),
    gps.GPSLongitudeRef: "W",
    gps.GPSLongitude: (70.0, 15.0, 0.0),
    gps.GPSAltitudeRef: b"\1",
    gps.GPSAltitude: 12.5,
}
tagged = {"exif": exif.tobytes()}

colour.save("colour.jpg", quality=95, subsampling=0, **tagged)
colour.save("colour-progressive.jpg", quality=95, subsampling=0, progressive=True)
colour.convert("CMYK").save("colour-cmyk.jpg", quality=95)
colour.save("colour.png", **tagged)
colour.save("colour.webp", lossless=True, **tagged)
# A float is stored as a double, against the standard, and libtiff takes only a fraction.
exif[ExifTags.IFD.Exif][tag.FocalLength] = IFDRational(9, 2)
colour.save("colour.tif", exif=exif.tobytes())
colour.save("colour.bmp")
grey.save("grey.jpg", quality=95)
grey.convert("P").save("grey-palette.png")
clear.save("alpha.png")
clear.save("alpha.webp", lossless=True)
clear.save("alpha.tif", compression="tiff_lzw")
for ending in ("png", "tif"):
    cv2.imwrite(f"colour-16.{ending}", rgb[..., ::-1].astype(np.uint16) * 257)
    cv2.imwrite(f"grey-12.{ending}", np.rint(np.asarray(grey) * (4095 / 255)).astype(np.uint16))
subprocess.run(["heif-enc", "-q", "95", "colour.jpg", "-o", "colour.heic"], check=True)
