usernames = اسم المستخدم
usernames-or-email = البريد الإلكتروني أو اسم المستخدم
usernames-title = اسم المستخدم الخاص بك
usernames-hint = من 3 إلى 32 حرفًا أو رقمًا. اتركه فارغًا إذا لم ترغب في اسم مستخدم.
usernames-none = ليس لديك اسم مستخدم.
usernames-choose = اختيار اسم مستخدم
usernames-change = تغيير اسم المستخدم
usernames-saved = تم حفظ اسم المستخدم.
usernames-removed = لم يعد لديك اسم مستخدم.

error-usernames-length = يجب أن يكون الطول من 3 إلى 32 حرفًا
error-usernames-characters = يُسمح فقط بالأحرف والأرقام والنقاط والشرطات والشرطات السفلية
error-usernames-separator = يجب أن تقع النقطة أو الشرطة أو الشرطة السفلية بين أحرف أو أرقام
error-usernames-letter = يجب أن يحتوي على حرف واحد على الأقل
error-usernames-alphabets = لا يُسمح بالخلط بين أبجديات مختلفة
error-usernames-reserved = اسم المستخدم هذا محجوز
error-usernames-taken = اسم المستخدم هذا مستخدم بالفعل

mail-usernames-subject = تم تغيير اسم المستخدم الخاص بك
mail-usernames-now = أصبح اسم المستخدم لحسابك { $name }.
mail-usernames-changed = تم تغيير اسم المستخدم لحسابك.
mail-usernames-removed = تمت إزالة اسم المستخدم من حسابك.
mail-usernames-advice = إذا لم تكن أنت من فعل ذلك، فأعد تعيين كلمة مرورك الآن. يمكنك دائمًا تسجيل الدخول بعنوان بريدك الإلكتروني.
