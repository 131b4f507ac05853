type elem = Prim.word8
datatype vector = CPN'Bytes of string

fun fromList bytes = CPN'Bytes (implode (List.map (chr o Word8.toInt) bytes))
fun length (CPN'Bytes text) = size text
fun sub (CPN'Bytes text, index) = Word8.fromInt (ord (String.sub (text, index)))
fun mapi f bytes = fromList (List.tabulate (length bytes, fn i => f (i, sub (bytes, i))))
fun map f bytes = mapi (fn (_, byte) => f byte) bytes
fun update (bytes, index, new) = (sub (bytes, index); mapi (fn (i, byte) => if i = index then new else byte) bytes)
fun concat vectors = CPN'Bytes (String.concat (List.map (fn CPN'Bytes text => text) vectors))
