val byteToChar = chr o Word8.toInt and charToByte = Word8.fromInt o ord
and stringToBytes = Word8Vector.CPN'Bytes

fun bytesToString (Word8Vector.CPN'Bytes text) = text
