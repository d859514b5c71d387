api-keys = مفاتيح API
api-keys-text = يتيح المفتاح لبرنامج نصي أو تطبيق آخر التصرف نيابةً عنك، في حدود أذونات المفتاح.
api-keys-create = إنشاء مفتاح API
api-keys-name-hint = ما الذي سيستخدم هذا المفتاح؟
api-keys-scopes = الأذونات
api-keys-expiry = انتهاء الصلاحية
api-keys-30-days = بعد 30 يومًا
api-keys-90-days = بعد 90 يومًا
api-keys-year = بعد سنة
api-keys-never = بلا انتهاء
api-keys-reach = نطاق العمل
api-keys-everywhere = حيثما كان لديك حق الوصول
api-keys-only-in = في { $organization } فقط
api-keys-create-button = إنشاء المفتاح
api-keys-copy-title = انسخ مفتاح API
api-keys-copy-text = لن يُعرض مرة أخرى. حافظ عليه كما تحافظ على كلمة المرور.
api-keys-copied = لقد نسخته
api-keys-no-expiry = لا تنتهي صلاحيته
api-keys-expired = انتهت صلاحيته
api-keys-revoke = إبطال
api-keys-revoke-question = هل تريد إبطال مفتاح API هذا؟
api-keys-revoke-consequence = سيتوقف كل ما يستخدمه عن العمل.
api-keys-revoked = تم إبطال مفتاح API.
api-keys-was-revoked = تم إبطال مفتاح API

error-api-keys-not-member = لست عضوًا في هذه المؤسسة
error-api-keys-no-scope = اختر أذونات المفتاح
error-api-keys-name =
    { $count ->
        [zero] يجب ألا يكون فارغًا وألا يزيد على { $count } حرف، وأن يكون في سطر واحد
        [one] يجب ألا يكون فارغًا وألا يزيد على حرف واحد، وأن يكون في سطر واحد
        [two] يجب ألا يكون فارغًا وألا يزيد على حرفين، وأن يكون في سطر واحد
        [few] يجب ألا يكون فارغًا وألا يزيد على { $count } أحرف، وأن يكون في سطر واحد
        [many] يجب ألا يكون فارغًا وألا يزيد على { $count } حرفًا، وأن يكون في سطر واحد
       *[other] يجب ألا يكون فارغًا وألا يزيد على { $count } حرف، وأن يكون في سطر واحد
    }
error-api-keys-too-many = لديك عدد كبير جدًا من مفاتيح API؛ أبطِل أحدها أولًا

mail-api-keys-subject = تم إنشاء مفتاح API
mail-api-keys-text = تم إنشاء مفتاح API لحسابك. أذوناته: { $scopes }.
mail-api-keys-text-named = تم إنشاء مفتاح API باسم «{ $name }» لحسابك. أذوناته: { $scopes }.
mail-api-keys-advice = إذا لم تكن أنت من فعل ذلك، فأعد تعيين كلمة مرورك الآن. سيؤدي ذلك إلى إبطال جميع مفاتيح API الخاصة بك.
